import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { LOOSE_SAM, NORMALISED_RECORDS } from '../fixtures/loose-sam.ts'

test('samtools normalises loose SAM as the tests of our reader expect', () => {
  expect(spawnSync('samtools', ['view', '-'], { input: LOOSE_SAM, encoding: 'utf8' }).stdout).toBe(NORMALISED_RECORDS)
})
