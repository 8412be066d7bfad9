import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src/ imports only from those before it.
const LAYERS = [
  'profile',
  'pml',
  'properties',
  'windows',
  'results',
  'alerts',
  'operators',
  'formats',
  'kafka',
  'pipeline',
  'server',
  'cli',
];
const BROWSER_LAYERS = new Set(['profile', 'pml', 'properties']);

function layerRules(layer, index) {
  const patterns = LAYERS.slice(index + 1).map((later) => ({
    regex: `^(\\.\\./)+${later}/`,
    message: `${layer}/ comes before ${later}/, so it may not import it.`,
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
  ...LAYERS.map(layerRules),
);
