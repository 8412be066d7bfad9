import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Each folder of src/, and the folders that it may import.
const LAYERS = {
  common: [],
  estimation: ['common'],
  stream: ['common', 'estimation'],
  input: ['common', 'estimation', 'stream'],
  output: ['common', 'estimation', 'stream'],
  kafka: ['common'],
  pipeline: ['common', 'estimation', 'stream', 'input', 'output', 'kafka'],
  cli: ['common', 'estimation', 'stream', 'input', 'output', 'kafka', 'pipeline'],
};
const BROWSER_LAYERS = new Set(['estimation', 'stream']);

function layerRules([layer, allowed]) {
  const patterns = Object.keys(LAYERS)
    .filter((other) => other !== layer && !allowed.includes(other))
    .map((other) => ({
      regex: `^(\\.\\./)+${other}/`,
      message: `${layer}/ may not import ${other}/. See docs/development.md.`,
    }));
  if (layer !== 'kafka') {
    patterns.push({ regex: '^kafkajs(/|$)', message: 'Only kafka/ imports kafkajs.' });
  }
  const rules = { 'no-restricted-imports': ['error', { patterns }] };
  if (BROWSER_LAYERS.has(layer)) {
    const regex = `^(node:.*|${builtinModules.join('|')})$`;
    patterns.push({ regex, message: `${layer}/ runs in browsers.` });
    rules['no-restricted-globals'] = ['error', 'Buffer', 'process'];
  }
  return { files: [`src/${layer}/**/*.ts`], rules };
}

export default defineConfig(
  { ignores: ['dist/', '.cache/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  // AssemblyScript has 64-bit integers.
  { files: ['src/input/kernels/assembly/*.ts'], rules: { 'no-loss-of-precision': 'off' } },
  ...Object.entries(LAYERS).map(layerRules),
);
