import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readCommandLine } from '../../src/cli/command-line.ts'
import { COMMANDS } from '../../src/cli/commands.ts'
import { folder, modstream } from '../fixtures/run.ts'

async function read(line, content) {
  const [name, ...args] = line.split(' ')
  if (content !== undefined) args.push('--config', join(folder({ 'options.json': content }), 'options.json'))
  const { values } = await readCommandLine(name, await COMMANDS[name].load(), args, () => {})
  const { config, ...others } = values
  return others
}

test.each([
  ['pileup a.bam', { 'combine-strands': true, minSeqLen: 5, mask: false }, '--combine-strands --min-seq-len 5'],
  ['pileup a.bam', { min_seq_len: '5', '--cpg': true, t: 2 }, '--min-seq-len 5 --cpg -t 2'],
  ['pileup a.bam', { threshold: ['C:0.8', 0.7] }, '--threshold C:0.8 --threshold 0.7'],
  ['pileup a.bam', { motif: ['CG', 0] }, '--motif CG 0'],
  ['pileup a.bam', { motif: [['CG', 0], 'GATC 1'] }, '--motif CG 0 --motif GATC 1'],
  [
    'amplicon',
    { ref: 'r.fa', primer_bed: 'p.bed', secondary: false },
    '--ref r.fa --primer-bed p.bed --secondary false',
  ],
])('%s with %j equals %s', async (line, config, flags) => {
  expect(await read(line, JSON.stringify(config))).toEqual(await read(`${line} ${flags}`))
})

test('the command line replaces a value, and a whole list', async () => {
  const values = await read('pileup a.bam -t 1 --ignore a', '{"threads": 8, "ignore": ["h", "m"], "cpg": true}')
  expect(values).toEqual({ threads: 1, ignore: ['a'], cpg: true })
})

test.each(['utf8', 'utf16le'])('%s with a byte-order mark is read', async encoding => {
  expect(await read('pileup a.bam', Buffer.from('\ufeff{"threads": 3}\r\n', encoding))).toEqual({ threads: 3 })
})

test.each([
  ['{"thraeds": 1}', 'has no option "thraeds". Did you mean threads?'],
  ['{"threads": "abc"}', '"threads" takes a whole number, 1 or more, not "abc"'],
  ['{"threads": [1, 2]}', 'not a list'],
  ['{"threads": null}', 'takes text or a number'],
  ['{"cpg": "no"}', 'takes true or false'],
  ['{"motif": ["CG"]}', 'takes SEQ OFFSET'],
  ['{"sample-seed": 18446744073709551615}', 'too large to read exactly'],
  ['{"out-dir": "a", "outDir": "b"}', 'are the same option'],
  ['{"config": "other.json"}', 'only be given on the command line'],
  ['[]', 'not a JSON object'],
  ['{"http-header": "hunter2"}', "takes 'Name: value'"],
  ['{"http-header": hunter2}', 'not valid JSON'],
])('%s is a usage error that names the file and no secret', async (content, message) => {
  const error = await read('pileup a.bam', content).catch(error => error)
  expect(error.code).toBe('bad-option')
  expect(error.message).toContain('options.json: ')
  expect(error.message).toContain(message)
  expect(error.message).not.toContain('hunter2')
})

test('the command obeys the file, and does not overwrite it', () => {
  const sam = '@SQ\tSN:c\tLN:9\nr\t4\t*\t0\t0\t*\t*\t0\t0\tA\t*\n'
  const cwd = folder({ 'a.sam': sam, options: '{"count": true, "quiet": true}' })
  expect(modstream(cwd, 'view --config options a.sam')).toMatchObject({ status: 0, stdout: '1\n', stderr: '' })
  expect(modstream(cwd, 'view --config options -o ./options a.sam').stderr).toMatch(/overwrite the config file/)
})
