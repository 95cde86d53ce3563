import { expect, test } from 'vitest'
import { readModkitLine } from '../../../src/cli/modkit/command.ts'
import { runModkit } from '../../../src/cli/modkit/main.ts'
import { SUBCOMMANDS } from '../../../src/cli/modkit/subcommands.ts'
import { Terminal } from '../../../src/cli/terminal.ts'
import { messageOf } from '../../../src/core/errors.ts'

async function modThresholdsOf(...values) {
  const words = values.flatMap(value => ['--mod-threshold', value])
  const command = await SUBCOMMANDS.pileup.load()
  return readModkitLine('pileup', command, ['in.bam', 'out.bed', ...words]).values.modThreshold
}

test('a code may be given the same threshold twice, but not two different ones', async () => {
  expect(await modThresholdsOf('m:0.8', 'h:0.9', 'm:0.80')).toEqual({ m: 0.8, h: 0.9 })
  await expect(modThresholdsOf('m:0.8', 'm:0.7')).rejects.toThrow('one value for m')
})

test.each(['extract reads.bam out.tsv', 'extract -t 4 reads.bam null --read-calls out.tsv'])(
  'the line of modkit 0.3, %s, is told its present spelling',
  async line => {
    const message = await runModkit(line.split(' '), new Terminal(true)).catch(messageOf)
    expect(message).toContain('`extract IN OUT` is `extract full IN OUT`')
  },
)
