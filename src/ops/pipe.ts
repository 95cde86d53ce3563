// Ops are plain functions from one stream to another, and `pipe` chains them. Each sub-folder holds the ops of one
// subject. Start with reads/filter.ts for a small op, and pileup/ for the main one.

/** A step of a pipeline: any function from one stream to another. */
export type Op<In, Out> = (input: In) => Out

/**
 * Passes a source through ops, left to right. Nothing runs until the result is iterated.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const sites = pipe(bam.reads(), filterReads({ minMapq: 20 }), pileup({ threshold: 0.75 }))
 * for await (const site of sites) console.log(site.contig, site.start, site.modified, site.valid)
 */
export function pipe<A, B>(source: A, a: Op<A, B>): B
export function pipe<A, B, C>(source: A, a: Op<A, B>, b: Op<B, C>): C
export function pipe<A, B, C, D>(source: A, a: Op<A, B>, b: Op<B, C>, c: Op<C, D>): D
export function pipe<A, B, C, D, E>(source: A, a: Op<A, B>, b: Op<B, C>, c: Op<C, D>, d: Op<D, E>): E
export function pipe<A, B, C, D, E, F>(source: A, a: Op<A, B>, b: Op<B, C>, c: Op<C, D>, d: Op<D, E>, e: Op<E, F>): F
export function pipe<A, B, C, D, E, F, G>(
  source: A,
  a: Op<A, B>,
  b: Op<B, C>,
  c: Op<C, D>,
  d: Op<D, E>,
  e: Op<E, F>,
  f: Op<F, G>,
): G
export function pipe(source: unknown, ...ops: Op<never, unknown>[]): unknown {
  return ops.reduce((stream, op) => op(stream as never), source)
}
