// Patterns are counted in a prefix tree: each level is one site of a window, and each path from a root to a leaf is a
// pattern. So memory grows with the number of different patterns, and not with the number of reads.

import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'

/** The state of a site without a passing call. */
export const UNKNOWN = 0

/** Node 0 is never used, so that a link of 0 can mean that there is none. */
const NO_NODE = 0

// The integers of one node.
const STATE = 0
const FIRST_CHILD = 1
const NEXT_SIBLING = 2
const NODE_LENGTH = 3

const INITIAL_NODES = 256
/** The ways to fill unknown sites multiply. This many nodes for one window take 80 MB. */
const MAX_FILLED_NODES = 2 ** 22

/** Prefix trees whose nodes share two arrays. */
export class PatternTree {
  nodeCount = 1
  /** The weight of each node. */
  weights = new Float64Array(INITIAL_NODES)
  private links = new Int32Array(INITIAL_NODES * NODE_LENGTH)

  /** Adds a node without a parent, such as the root of a window's tree. */
  addNode(state = UNKNOWN): number {
    if (this.nodeCount === this.weights.length) this.grow()
    const node = this.nodeCount++
    this.links[node * NODE_LENGTH + STATE] = state
    this.links[node * NODE_LENGTH + FIRST_CHILD] = NO_NODE
    this.weights[node] = 0
    return node
  }

  /** Counts one read, whose pattern is `states[start]` up to `states[end]`. Each node on its path gains a weight of 1. */
  addPattern(root: number, states: Int32Array, start: number, end: number): void {
    let node = root
    this.weights[node]++
    for (let site = start; site < end; site++) {
      node = this.childWith(node, states[site])
      this.weights[node]++
    }
  }

  /** The child that has a state. It is added if it is not there. */
  childWith(parent: number, state: number): number {
    for (let child = this.firstChild(parent); child !== NO_NODE; child = this.nextSibling(child)) {
      if (this.stateOf(child) === state) return child
    }
    const child = this.addNode(state)
    this.links[child * NODE_LENGTH + NEXT_SIBLING] = this.firstChild(parent)
    this.links[parent * NODE_LENGTH + FIRST_CHILD] = child
    return child
  }

  stateOf(node: number): number {
    return this.links[node * NODE_LENGTH + STATE]
  }

  firstChild(node: number): number {
    return this.links[node * NODE_LENGTH + FIRST_CHILD]
  }

  nextSibling(node: number): number {
    return this.links[node * NODE_LENGTH + NEXT_SIBLING]
  }

  clear(): void {
    this.nodeCount = 1
  }

  private grow(): void {
    const { weights, links } = this
    this.weights = new Float64Array(2 * weights.length)
    this.weights.set(weights)
    this.links = new Int32Array(2 * links.length)
    this.links.set(links)
  }
}

/**
 * Works out the entropy of one window's patterns after another. Sums are taken in the order in which the reads came,
 * whatever numbers the states have, so every thread gets the same last digit.
 */
export class EntropyCalculator {
  /** For each site, the states that reads have there. */
  private readonly seenStates: number[][]
  /** For each site, the number of reads in which it is known. */
  private readonly coverages: Float64Array
  /** The patterns with their unknown sites filled in. Only its leaves have a weight. */
  private readonly filled = new PatternTree()
  private readonly minCoverage: number

  constructor(siteCount: number, minCoverage: number) {
    this.seenStates = Array.from({ length: siteCount }, () => [])
    this.coverages = new Float64Array(siteCount)
    this.minCoverage = minCoverage
  }

  /** The entropy in bits for each site, or undefined if a site is known in too few reads. */
  entropyOf(tree: PatternTree, root: number): number | undefined {
    const { seenStates, coverages, filled } = this
    const reads = tree.weights[root]
    if (reads < this.minCoverage) return undefined
    coverages.fill(0)
    for (const states of seenStates) states.length = 0
    this.surveySites(tree, root, 0)
    if (coverages.some(coverage => coverage < this.minCoverage)) return undefined

    filled.clear()
    this.fillUnknowns(tree, root, 0, filled.addNode(), 1)
    let bits = 0
    for (let node = 1; node < filled.nodeCount; node++) {
      const share = filled.weights[node] / reads
      if (share > 0) bits -= share * Math.log2(share)
    }
    return bits / seenStates.length
  }

  /** Notes the states and the coverage of `site` and all later sites, below one node. */
  private surveySites(tree: PatternTree, parent: number, site: number): void {
    for (let node = tree.firstChild(parent); node !== NO_NODE; node = tree.nextSibling(node)) {
      const state = tree.stateOf(node)
      if (state !== UNKNOWN) {
        this.coverages[site] += tree.weights[node]
        if (!this.seenStates[site].includes(state)) this.seenStates[site].push(state)
      }
      this.surveySites(tree, node, site + 1)
    }
  }

  /** Copies the patterns below `parent` to below `target`. So far, each read has been divided among `ways` patterns. */
  private fillUnknowns(tree: PatternTree, parent: number, site: number, target: number, ways: number): void {
    const { filled, seenStates } = this
    if (site === seenStates.length) {
      filled.weights[target] += tree.weights[parent] / ways
      return
    }
    if (filled.nodeCount > MAX_FILLED_NODES) {
      const remedy = `Lower ${optionName('maxFilteredPositions')} or ${optionName('numPositions')}.`
      throw badOption("a window's unknown sites can be filled in millions of ways", remedy)
    }
    for (let node = tree.firstChild(parent); node !== NO_NODE; node = tree.nextSibling(node)) {
      const state = tree.stateOf(node)
      if (state !== UNKNOWN) {
        this.fillUnknowns(tree, node, site + 1, filled.childWith(target, state), ways)
        continue
      }
      for (const seen of seenStates[site]) {
        this.fillUnknowns(tree, node, site + 1, filled.childWith(target, seen), ways * seenStates[site].length)
      }
    }
  }
}
