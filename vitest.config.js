import { defineConfig } from 'vitest/config'

const shared = { maxWorkers: 2, testTimeout: 240_000, hookTimeout: 240_000, setupFiles: ['test/fixtures/setup.ts'] }
/** Tests start thousands of processes, and extra certificates double the time that Node takes to start. */
const offline = { ...shared, env: { NODE_EXTRA_CA_CERTS: '' } }

/** These need only Node too, but start many processes or run for long. `npm run test:long` runs them. */
const LONG = [
  'test/{bundles,declarations,fuzz}.test.ts',
  'test/cli/{bad-input,figures,files,per-read,pileup}.test.ts',
  'test/docs/examples.test.ts',
  'test/dorado/{dorado,quirks,usable-sheet}.test.ts',
  'test/io/http.test.ts',
  'test/jobs/**/*.test.ts',
  'test/ops/motifs.test.ts',
  'test/workflows/**/*.test.ts',
]

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...offline,
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: [...LONG, 'test/{external,published,runtimes}/**'],
        },
      },
      { test: { ...offline, name: 'long', include: LONG } },
      { test: { ...shared, name: 'external', include: ['test/external/**/*.test.ts'] } },
      { test: { ...offline, name: 'published', include: ['test/published/**/*.test.ts'] } },
    ],
  },
})
