export default {
  files: ['test/**/*.test.ts'],
  extensions: { ts: 'module' },
  nodeArguments: ['--import=tsx'],
  // tsx's loader does not reach ava's worker threads on Node 20.
  workerThreads: false,
  timeout: '3m',
};
