// Runs the scripts in dist/bin/chunks/ from the bytecode that the build saved, which halves the
// command's start. Node 20 has no such cache of its own, and none at all for ES modules.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { Script } = require('node:vm');

const CHUNKS = join(__dirname, 'chunks');
/** Another Node than the build's finds no such folder, and compiles the scripts as usual. */
const BYTECODE = join(__dirname, `bytecode-${process.version}-${process.platform}-${process.arch}`);
const OWN_URL = pathToFileURL(__filename).href;

const loaded = new Map();

function scriptOf(name, cachedData) {
  const filename = join(CHUNKS, name);
  return new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
}

function bytecodeOf(name) {
  try {
    return readFileSync(join(BYTECODE, name));
  } catch {
    return undefined;
  }
}

/** `require`, for chunks and for packages. Chunks never import each other in a circle. */
function load(name) {
  if (!name.startsWith('./')) return require(name);
  if (!loaded.has(name)) {
    const chunk = {};
    scriptOf(name, bytecodeOf(name)).runInThisContext()(chunk, load, OWN_URL);
    // A copy has values in place of getters, which would slow every call from another chunk.
    loaded.set(name, { __esModule: true, ...chunk.exports });
  }
  return loaded.get(name);
}

module.exports = { BYTECODE, CHUNKS, load, scriptOf };
