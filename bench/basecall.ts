import { execSync } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { tagsOf, unalignedRead } from '../src/io/bam/edit.ts'
import { BamFile } from '../src/io/bam/file.ts'
import { Header } from '../src/io/genome/header.ts'
import { nodeRuntime } from '../src/io/node/runtime.ts'
import { spoolBam } from '../src/jobs/bam/write-bam.ts'
import { asSequenced } from '../src/ops/reads/format.ts'
import { idsOf, pod5Of, uuidOf } from '../test/fixtures/dorado/pod5.ts'
import { DATA, inputOf, MODSTREAM } from './inputs.ts'
import { compare } from './processes.ts'

const FILES = 10_000
const HOME = resolve(DATA, 'basecall')

/** With 4,000 reads each, in 4 batches. They differ only in their identifier, which is all that planning compares. */
function manyFiles(): string {
  const folder = `${HOME}/many`
  if (existsSync(folder)) return folder
  const identifier = uuidOf('model')
  const model: Buffer = pod5Of(idsOf('many', 4000), { identifier })
  const at = model.lastIndexOf(identifier)
  mkdirSync(folder, { recursive: true })
  for (let i = 0; i < FILES; i++) {
    model.write(uuidOf(`${i}`), at)
    writeFileSync(`${folder}/${i}.pod5`, model)
  }
  return folder
}

/** A "dorado" that takes no time: it copies out finished calls. What is left is our own cost. */
async function instantDorado(): Promise<string> {
  const program = `${HOME}/dorado`
  if (existsSync(program)) return program
  const bam = await BamFile.open(nodeRuntime, inputOf('cpg').bam)
  const ids: string[] = []
  async function* calls() {
    for await (const batch of bam.reads().batches()) {
      yield batch.map(read => {
        ids.push(uuidOf(`${ids.length}`))
        return unalignedRead({ name: ids[ids.length - 1], ...asSequenced(read), tags: tagsOf(read) }, read.origin)
      })
    }
  }
  await spoolBam(`${HOME}/calls.bam`, new Header([], () => '@PG\tID:basecaller\tDS:gpu:none\n'), calls(), 2, 6)
  await bam.close()
  writeFileSync(`${HOME}/calls.pod5`, pod5Of(ids))
  writeFileSync(program, `#!/bin/sh\n[ "$1" = --version ] && echo 1.4.0 || exec cat ${HOME}/calls.bam\n`, {
    mode: 0o755,
  })
  return program
}

export async function benchBasecall(): Promise<void> {
  const [many, dorado] = [manyFiles(), await instantDorado()]
  const basecall = `${MODSTREAM} basecall hac --dorado ${dorado} --out-dir ${HOME}/out`
  execSync(`rm -rf ${HOME}/out`)
  compare(`${FILES} pod5 files`, { 'basecall --dry-run': `${basecall} --dry-run ${many}` })
  compare('300 million bases from an instant dorado', {
    floor: `node bench/floor.cjs ${HOME}/calls.bam`,
    'the batch and the joining': `rm -rf ${HOME}/out && ${basecall} ${HOME}/calls.pod5`,
    'the joining alone': `rm ${HOME}/out/calls.bam && ${basecall} ${HOME}/calls.pod5`,
    'sequencing-summary': `${MODSTREAM} sequencing-summary ${HOME}/calls.bam`,
  })
  const pileup = `${MODSTREAM} pileup --threshold 0.75 -t 2 --work-dir ${HOME} ${inputOf('cpg').both}`
  compare('pileup, two threads', {
    plain: pileup.replace(/--work-dir \S+/, ''),
    '--executor local': `${pileup} --executor local`,
  })
}
