import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import * as node from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'
import { bai, bam, REGION } from '../fixtures/remote.ts'
import { CLI, folder } from '../fixtures/run.ts'
import { samOf, unmapped } from '../fixtures/sam.ts'

const samtools = (cwd, ...args) => execFileSync('samtools', args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 26 })

test.each([
  ['Node', node, false],
  ['the portable build', portable, true],
])('samtools reads a region of a BAM with changed tags from %s, through its index', async (_, library, csi) => {
  const cwd = folder({ 'in.bam': bam, 'in.bam.bai': bai() })
  async function* tagged(reads) {
    for await (const read of reads) yield library.withChangedTags(read, { xx: [1, -2] })
  }
  const onIndex = ({ format, bytes }) => writeFileSync(join(cwd, `out.bam.${format}`), bytes)
  const input = await library.openBam(bam)
  await writeFile(join(cwd, 'out.bam'), library.pipe(input.reads(), tagged, library.formatReads({ csi, onIndex })))
  const expected = samtools(cwd, 'view', 'in.bam', REGION).replaceAll('\n', '\txx:B:c,1,-2\n')
  expect(expected).not.toBe('')
  expect(samtools(cwd, 'view', 'out.bam', REGION)).toBe(expected)
  const countsOf = file => samtools(cwd, 'view', '-c', file)
  expect(countsOf('out.bam')).toBe(countsOf('in.bam'))
})

test("both forms of repair follow samtools' order of names", () => {
  const { between } = seeded(1)
  const randomName = () => Array.from({ length: 6 }, () => '00123abc-'[between(0, 8)]).join('')
  const names = [...new Set(Array.from({ length: 500 }, randomName))]
  const trimmedNames = names.filter((_, i) => i % 3 > 0)
  const cwd = folder({
    'donor.sam': samOf({ records: names.map(name => unmapped({ name, seq: 'CACGT', mm: 'C+m?,0,0;', ml: [1, 2] })) }),
    'trimmed.sam': samOf({ records: trimmedNames.map(name => unmapped({ name, seq: 'ACGT' })) }),
  })
  for (const name of ['donor', 'trimmed']) samtools(cwd, 'sort', '-n', '-o', `${name}.bam`, `${name}.sam`)
  const run = line => execFileSync(process.execPath, [CLI, ...line.split(' ')], { cwd, stdio: 'pipe' })
  run('repair --donor donor.bam -o own.bam trimmed.bam')
  run('modkit repair --donor-bam donor.bam --acceptor-bam trimmed.bam --output-bam modkit.bam --log-filepath log')
  const expected = samtools(cwd, 'view', 'trimmed.bam').replaceAll('\n', '\tMN:i:4\tMM:Z:C+m?,0;\tML:B:C,2\n')
  expect(samtools(cwd, 'view', 'own.bam')).toBe(expected)
  expect(readFileSync(join(cwd, 'modkit.bam'))).toEqual(readFileSync(join(cwd, 'own.bam')))
})
