import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { completeAmplicons, openFasta, pipe, readFastq, readPrimers, trimPrimers } from '../../src/node.ts'
import { insertOf, insertParts } from '../../src/ops/amplicons/geometry.ts'
import { loadTarget } from '../../src/workflows/amplicon/target.ts'
import { fastqOf } from '../fixtures/amplicons.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, toArray } from '../fixtures/run.ts'
import { bytes, fastaOf, reverseComplement } from '../fixtures/sam.ts'

const random = seeded(21)
const bases = random.bases(2000)
const masked = `${bases.slice(0, 100)}${'N'.repeat(100)}${bases.slice(200, 600)}`
const reference = await openFasta(
  bytes(
    fastaOf([
      { name: 'v', bases },
      { name: 'masked', bases: masked },
    ]),
  ),
)

async function load(...lines) {
  const warnings = []
  const onNotice = ({ message }) => warnings.push(message)
  return { amplicons: await readPrimers(bytes(`${lines.join('\n')}\n`), { reference, onNotice }), warnings }
}
const left = (name, start, sequence = bases.substr(start, 24)) =>
  `v\t${start}\t${start + 24}\t${name}\t1\t+\t${sequence}`
const right = (name, start, sequence = reverseComplement(bases.substr(start, 24))) =>
  `v\t${start}\t${start + 24}\t${name}\t1\t-\t${sequence}`
const fastq = (...reads) => bytes(reads.map((seq, i) => fastqOf(`r${i}`, seq)).join(''))
async function trimmed(amplicons, reads) {
  const inserts = await toArray(pipe(reads, completeAmplicons({ amplicons }), trimPrimers()))
  return inserts.map(read => [read.tag('an'), read.sequence])
}

describe('a doubt about a primer is a warning', () => {
  test('a sequence that is not the reference is what reads are matched by', async () => {
    const own = random.bases(24)
    const { amplicons, warnings } = await load(left('a_LEFT', 10, own), right('a_RIGHT', 300))
    expect(warnings).toEqual([expect.stringMatching(/line 1: the sequence in column 7 is not what the reference has/)])
    expect(await trimmed(amplicons, readFastq(fastq(own + bases.slice(34, 324))))).toEqual([
      ['a', bases.slice(34, 300)],
    ])
  })

  test('alternates for other strains may outnumber the primers that fit', async () => {
    const others = [1, 2, 3, 4].map(i => left(`a_LEFT_${i}`, 10, random.bases(24)))
    const { amplicons } = await load(left('a_LEFT_0', 10), ...others, right('a_RIGHT', 300))
    expect(amplicons[0].left.length).toBe(5)
  })

  test.each([-13, -1, 2, 40])('coordinates that are off by %i give way to where the sequence lies', async shift => {
    const { amplicons, warnings } = await load(
      left('a_LEFT', 100 + shift, bases.slice(100, 124)),
      right('a_RIGHT', 400 + shift, reverseComplement(bases.slice(400, 424))),
    )
    expect([insertOf(amplicons[0]), warnings]).toEqual([[124, 400], [expect.stringContaining('lines 1, 2')]])
  })

  test('primers may lie beyond the ends of a segment', async () => {
    const [first, last] = [random.bases(24), random.bases(24)]
    const { amplicons, warnings } = await load(left('a_LEFT', 0, first), right('a_RIGHT', 1990, last))
    expect(warnings.join()).toContain('line 2: the primer reaches past the end')
    expect(await trimmed(amplicons, readFastq(fastq(first + bases + reverseComplement(last))))).toEqual([['a', bases]])
  })

  test("an order form's spelling is read", async () => {
    const spelled = `/5Phos/${bases.slice(10, 20).toLowerCase()}I${bases.slice(21, 33)}*${bases[33]}`
    const { amplicons, warnings } = await load(left('a_LEFT', 10, spelled), right('a_RIGHT', 300))
    expect([amplicons[0].left[0].sequence, warnings]).toEqual([`${bases.slice(10, 20)}N${bases.slice(21, 34)}`, []])
  })

  test.each([
    [[left('x_LEFT', 900)], '"x" has no _RIGHT primer'],
    [[left('x_LEFT', 900), right('x_RIGHT', 920)], '"x" has no bases between its primers'],
    [
      ['masked\t120\t144\tx_LEFT\t1\t+', 'masked\t400\t424\tx_RIGHT\t1\t-'],
      'line 3: the primer has under 10 known bases',
    ],
  ])('an amplicon that can have no reads is left out: %#', async (lines, said) => {
    const { amplicons, warnings } = await load(left('a_LEFT', 10), right('a_RIGHT', 300), ...lines)
    expect([amplicons.map(({ name }) => name), warnings.join()]).toEqual([['a'], expect.stringContaining(said)])
  })

  test('a missing strand is taken from the name', async () => {
    const { amplicons, warnings } = await load('v\t10\t34\ta_LEFT\t1\t+', 'v\t300\t324\ta_RIGHT\t1')
    expect([amplicons.length, warnings]).toEqual([1, [expect.stringContaining('line 2: the strand')]])
  })
})

test('a scheme for another reference is refused', async () => {
  const lines = [0, 1, 2, 3].flatMap(i => [
    left(`a_${i}_LEFT`, 10 + 400 * i, i === 0 ? undefined : random.bases(24)),
    right(`a_${i}_RIGHT`, 300 + 400 * i, i === 0 ? undefined : random.bases(24)),
  ])
  await expect(load(...lines)).rejects.toThrow('at 6 of 8 primer sites')
})

test('names that differ before their number are one amplicon, if some lack a side', async () => {
  const { amplicons, warnings } = await load(
    ...[left('F1_1_LEFT_1', 10), right('R873_1_RIGHT_1', 300)],
    ...[left('old_2_LEFT_1', 250), right('old_2_RIGHT_1', 600), left('new_2_LEFT_2', 252)],
  )
  expect(amplicons.map(each => [each.name, each.left.length, each.right.length])).toEqual([
    ['F1_1', 1, 1],
    ['old_2', 2, 1],
  ])
  expect(warnings).toEqual([])
})

test('an amplicon may cross the origin, and one of an unlikely length is doubted', async () => {
  const usual = [left('a_LEFT', 10), right('a_RIGHT', 400)]
  const { amplicons, warnings } = await load(...usual, left('b_LEFT', 1800), right('b_RIGHT', 100))
  expect([insertParts(amplicons[1]), warnings]).toEqual([
    [
      [1824, 2000],
      [0, 100],
    ],
    [],
  ])
  const swapped = await load(...usual, left('b_LEFT', 800), right('b_RIGHT', 500))
  expect(swapped.warnings).toEqual([expect.stringContaining('"b" (1,676 bases)')])
})

describe('primers at the ends of a read win over those inside it', async () => {
  const { amplicons } = await load(
    ...[left('long_LEFT', 10), right('long_RIGHT', 900)],
    ...[left('first_LEFT', 10), right('first_RIGHT', 400)],
    ...[left('inner_LEFT', 60), right('inner_RIGHT', 850)],
  )
  const misread = (text, at) => text.slice(0, at) + (text[at] === 'A' ? 'C' : 'A') + text.slice(at + 1)
  const molecule = [5, 900, 905].reduce(misread, bases.slice(10, 924))

  test('in a read, on either strand', async () => {
    expect(await trimmed(amplicons, readFastq(fastq(molecule, reverseComplement(molecule))))).toEqual([
      ['long', bases.slice(34, 900)],
      ['long', reverseComplement(bases.slice(34, 900))],
    ])
  })

  test('in a pair', async () => {
    const [first, second] = [molecule, reverseComplement(molecule)].map(strand => fastq(strand.slice(0, 150)))
    expect((await trimmed(amplicons, readFastq(first, { mates: second }))).map(([name]) => name)).toEqual([
      'long',
      'long',
    ])
  })

  test('but not those of two molecules that are joined', async () => {
    const joined = bases.slice(10, 424) + random.bases(600) + [360, 410].reduce(misread, bases.slice(500, 924))
    expect(await trimmed(amplicons, readFastq(fastq(joined)))).toEqual([['first', bases.slice(34, 400)]])
  })
})

test('a segment without a GenBank record is a warning, unless none has one', async () => {
  const record = name =>
    `LOCUS       ${name} 60 bp DNA linear\nFEATURES             Location/Qualifiers\n     CDS             1..30\nORIGIN\n        1 ${bases.slice(0, 60)}\n//\n`
  const contigs = [
    { name: 'one', bases: bases.slice(0, 60) },
    { name: 'two', bases: bases.slice(60, 120) },
  ]
  const cwd = folder({ 'both.fa': fastaOf(contigs), 'two.fa': fastaOf(contigs.slice(1)), 'one.gbk': record('one') })
  const targetOf = name => loadTarget({ reference: join(cwd, name), genbank: join(cwd, 'one.gbk') })
  const { segments, warnings } = await targetOf('both.fa')
  expect([segments.map(({ coding }) => coding.length), warnings]).toEqual([[1, 0], [expect.stringContaining('"two"')]])
  await expect(targetOf('two.fa')).rejects.toThrow('there is no record of "two"')
})
