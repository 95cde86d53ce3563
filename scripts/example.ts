import { writeWorkload } from '../bench/workload.ts'

await writeWorkload('example', {
  model: 'cpg',
  contigs: 1,
  contigLength: 2000,
  readsPerContig: 60,
  readLength: 800,
  reference: true,
})
console.error('Wrote example/ref.fa and example/reads.bam')
