import { createWriteStream, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { bedOf, sequenced, tilesOf } from '../test/fixtures/amplicons.ts'
import { seeded } from '../test/fixtures/random.ts'
import { fastaOf } from '../test/fixtures/sam.ts'
import { DATA, MODSTREAM } from './inputs.ts'
import { compare } from './processes.ts'

const HOME = `${DATA}/amplicon`
const [REF, BED] = [`${HOME}/ref.fa`, `${HOME}/primers.bed`]

/** 100 amplicons of 400 bases, with 50,000 nanopore-like reads, and those ten times over. */
async function makeInputs(): Promise<void> {
  if (existsSync(BED)) return
  const random = seeded(1)
  const bases: string = random.bases(30_200, 'AAACCGGTTT')
  const tiles = tilesOf(random, bases.length)
  const [reads] = sequenced(random, bases, tiles, [], 'nanopore', () => 500)
  mkdirSync(HOME, { recursive: true })
  writeFileSync(REF, fastaOf([{ name: 'virus', bases }]))
  writeFileSync(`${HOME}/one.fastq`, reads)
  await pipeline(Readable.from(Array(10).fill(reads)), createWriteStream(`${HOME}/ten.fastq`))
  writeFileSync(BED, bedOf('virus', tiles))
}

export async function benchAmplicon(): Promise<void> {
  await makeInputs()
  const match = (name: string): string => `node bench/match-primers.js ${REF} ${BED} ${HOME}/${name}.fastq`
  const whole = (name: string): string =>
    `rm -rf ${HOME}/out && ${MODSTREAM} amplicon -t 2 --ref ${REF} --primer-bed ${BED} --reads ${HOME}/${name}.fastq -o ${HOME}/out`
  compare('50,000 reads, one thread', {
    minimap2: `minimap2 -a -x map-ont -t 1 ${REF} ${HOME}/one.fastq`,
    'reading, and matching primers': match('one'),
  })
  compare('matching primers', { '50,000 reads': match('one'), '500,000': match('ten') }, 1)
  compare('amplicon, two threads', { '50,000 reads': whole('one'), '500,000': whole('ten') }, 1)
}
