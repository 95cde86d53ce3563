// The build replaces the function with which @gmod/bam inflates a CSI, so only the built files can show that it works.
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { genome, IN_REGION, REGION } from '../fixtures/remote.ts'
import { folder, launch, modstream } from '../fixtures/run.ts'

const { bam, csi } = bamOf(genome)
const cwd = folder({ 'x.bam': bam, 'x.bam.csi': csi() })

test('the built command reads a region through a CSI', () => {
  const { stdout, stderr } = modstream(cwd, `pileup --threshold 0.75 --region ${REGION} x.bam`)
  expect(stderr).not.toMatch(/index/i)
  expect(stdout === IN_REGION).toBe(true)
})

test('the built library reads a region through a CSI', async () => {
  const script = `
    const { formatSites, openBam, pileup, pipe } = await import(process.argv[1])
    const bam = await openBam('x.bam', { index: 'x.bam.csi' })
    const text = pipe(bam.reads({ region: '${REGION}' }), pileup({ threshold: 0.75 }), formatSites())
    for await (const chunk of text) process.stdout.write(chunk)`
  const args = ['--input-type=module', '-e', script, new URL('../../dist/node.js', import.meta.url).href]
  const { stdout, stderr } = await launch(process.execPath, args, { cwd }).ended
  expect([stderr, stdout === IN_REGION]).toEqual(['', true])
})
