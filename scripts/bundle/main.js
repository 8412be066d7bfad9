// Bundles the command from dist/ into dist/bin/. Loading its 900 modules one by one takes half a
// second, which is most of a run on a small file. The library is not bundled.
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, transformSync } from 'esbuild';
import { DRAW_ROWS, PackedDraws } from '../../dist/estimation/smooth/packed-draws.js';
import { drawsFromPrior } from '../../dist/estimation/smooth/prior-draws.js';
import { SIZES } from '../../dist/estimation/smooth/prior-table.js';
import { licencesOf } from './licences.js';

const OUT = resolve('dist/bin');
/** Packages of many small files, or that `require` cannot load. The others stay in node_modules. */
const BUNDLED = [
  ...['@noble/hashes', 'avsc', 'cli-progress', 'commander'],
  ...['fastest-levenshtein', 'ipaddr.js', 'kafkajs', 'pino', 'prom-client', 'rxjs'],
  ...['string-width', 'yaml', 'zod', 'hyparquet', 'hyparquet-compressors', 'zstddec'],
];
/** The scripts of worker threads, each of which gets a bundle of its own. */
const WORKERS = [
  'input/threads/worker.js',
  'kafka/group/worker.js',
  'pipeline/runtime/workers/worker.js',
];

const OWN_REQUIRE = 'const require = createRequire(import.meta.url);';

const nameOf = (worker) => worker.replaceAll('/', '-').replace(/\.js$/, '');
const urlPath = (from, to) => relative(from, to).replaceAll(sep, '/');

/** A module that finds files beside itself must still look beside its place in dist/. */
const keepOwnUrl = {
  name: 'keep-own-url',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(resolve('dist') + sep)) return null;
      const uses = /new URL\('(\.\/[\w-]+\.js)', import\.meta\.url\)|import\.meta\.url/g;
      // esbuild follows `require` only where a module has not made its own.
      const source = readFileSync(path, 'utf8').replace(OWN_REQUIRE, '');
      const contents = source.replace(uses, (_, script) => {
        if (!script) return `new URL('${urlPath(OUT, path)}', import.meta.url).href`;
        const target = join(dirname(path), script);
        const worker = WORKERS.find((known) => resolve('dist', known) === target);
        return `new URL('${worker ? `./${nameOf(worker)}.js` : urlPath(OUT, target)}', import.meta.url)`;
      });
      // Only in this form can zod's unused parts, such as its fifty languages, be dropped.
      return { contents: contents.replace("import { z } from 'zod'", "import * as z from 'zod'") };
    });
  },
};

const useStoredDraws = {
  name: 'use-stored-draws',
  setup(bundler) {
    const path = resolve('scripts/bundle/stored-draws.js');
    bundler.onResolve({ filter: /^\.\/prior-draws\.js$/ }, () => ({ path }));
  },
};

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const { dependencies, peerDependencies, optionalDependencies } = manifest;
const packages = Object.keys({ ...dependencies, ...peerDependencies, ...optionalDependencies });

const entryPoints = [
  { in: 'dist/cli/main.js', out: 'main' },
  ...WORKERS.map((worker) => ({ in: `dist/${worker}`, out: nameOf(worker) })),
];
// Only ES modules can be split into chunks that load on demand, so the chunks are converted after.
const { metafile, outputFiles } = await build({
  entryPoints,
  outdir: OUT,
  write: false,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // Its build for Node is CommonJS, from which nothing unused can be dropped.
  alias: { rxjs: resolve('node_modules/rxjs/dist/esm/index.js') },
  external: packages.filter((name) => !BUNDLED.includes(name)),
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
  plugins: [keepOwnUrl, useStoredDraws],
});

rmSync(OUT, { recursive: true, force: true });
mkdirSync(OUT);
writeFileSync(join(OUT, 'package.json'), '{ "type": "commonjs" }\n');
writeFileSync(join(OUT, 'LICENSES.txt'), licencesOf(Object.keys(metafile.inputs)));
copyFileSync('scripts/bundle/loader.cjs', join(OUT, 'loader.cjs'));
for (const { out } of entryPoints) {
  const entry = `module.exports = require('./loader.cjs').load('./${out}.js').default ?? {};`;
  writeFileSync(join(OUT, `${out}.js`), `#!/usr/bin/env node\n${entry}\n`, { mode: 0o755 });
}

const { BYTECODE, CHUNKS, scriptOf } = createRequire(import.meta.url)(join(OUT, 'loader.cjs'));
for (const folder of [BYTECODE, CHUNKS]) mkdirSync(folder);
for (const { draws } of SIZES) {
  const cells = drawsFromPrior(draws);
  for (let row = 0; row < DRAW_ROWS; row++) new PackedDraws(cells).inRow(row);
  writeFileSync(join(BYTECODE, `draws-${draws}`), cells);
}
for (const { path, text } of outputFiles) {
  const name = basename(path);
  const { code } = transformSync(text.replace(/^#!.*/, ''), {
    format: 'cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__ownUrl' },
    // Names stay, so that a stack trace can be read.
    minifyWhitespace: true,
    lineLimit: 200,
  });
  writeFileSync(
    join(CHUNKS, name),
    `(function (module, require, __ownUrl) {'use strict';${code}})`,
  );
  // V8 would compile, and so save, a function only once it is called.
  setFlagsFromString('--no-lazy');
  const script = scriptOf(name);
  setFlagsFromString('--lazy');
  writeFileSync(join(BYTECODE, name), script.createCachedData());
}
