// ref.fa primers.bed reads.fastq: counts the complete amplicons, through the built library.
import { completeAmplicons, openFasta, readFastq, readPrimers } from '../dist/node.js'

const [fasta, bed, fastq] = process.argv.slice(2)
const reference = await openFasta(fasta)
const amplicons = await readPrimers(bed, { reference })
await reference.close()
let count = 0
for await (const batch of completeAmplicons({ amplicons })(readFastq(fastq)).batches()) count += batch.length
console.log(count)
