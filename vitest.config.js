import { defineConfig } from 'vitest/config'

const shared = { maxWorkers: 2, testTimeout: 120_000, hookTimeout: 240_000 }

export default defineConfig({
  test: {
    projects: [
      { test: { ...shared, name: 'node', include: ['test/**/*.test.ts'], exclude: ['test/{external,published}/**'] } },
      { test: { ...shared, name: 'external', include: ['test/external/**/*.test.ts'] } },
      { test: { ...shared, name: 'published', include: ['test/published/**/*.test.ts'] } },
    ],
  },
})
