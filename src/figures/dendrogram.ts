import { COLOURS, chart } from './chart.ts'
import type { Markup } from './markup.ts'
import { lineY, text } from './plotting.ts'

export interface Leaf {
  label: string
  colour: string
}

/** A leaf, or two clusters that were joined at some distance. */
export interface Cluster {
  /** The indices of its leaves, in the order in which they are drawn. */
  leaves: number[]
  distance: number
  children: Cluster[]
}

// Sizes in pixels.
const WIDTH = 900
const LABEL_WIDTH = 290
const LEAF_HEIGHT = 22
const AXIS_HEIGHT = 52

/** Joins the two nearest clusters until one is left. Their distance is the mean over their pairs of leaves (UPGMA). */
export function averageLinkage(distances: readonly (readonly number[])[]): Cluster {
  // Two leaves that could not be compared are taken to be as far apart as any.
  const largest = Math.max(0, ...distances.map(row => Math.max(...row.filter(Number.isFinite))))
  function distanceBetween(first: Cluster, second: Cluster): number {
    const pairs = first.leaves.flatMap(one => second.leaves.map(other => distances[one][other]))
    return pairs.reduce((sum, distance) => sum + (Number.isNaN(distance) ? largest : distance), 0) / pairs.length
  }
  let clusters: Cluster[] = distances.map((_, leaf) => ({ leaves: [leaf], distance: 0, children: [] }))
  while (clusters.length > 1) {
    const pairs = clusters.flatMap((first, i) =>
      clusters.slice(i + 1).map(second => ({ distance: distanceBetween(first, second), children: [first, second] })),
    )
    const nearest = pairs.reduce((best, pair) => (pair.distance < best.distance ? pair : best))
    const [first, second] = nearest.children
    const joined = { ...nearest, leaves: [...first.leaves, ...second.leaves] }
    clusters = clusters.filter(cluster => cluster !== second).map(cluster => (cluster === first ? joined : cluster))
  }
  return clusters[0]
}

/** A tree that lies on its side, with the leaves' labels on the left. */
export function dendrogram(
  leaves: readonly Leaf[],
  distances: readonly (readonly number[])[],
  axisLabel: string,
): Markup {
  const root = averageLinkage(distances)
  const branches: { distance: number; row: number }[][] = []

  /** Adds the lines inside a cluster, and returns the row from which its own branch leaves. */
  function draw(cluster: Cluster): number {
    if (cluster.children.length === 0) return root.leaves.indexOf(cluster.leaves[0])
    const [first, second] = cluster.children.map(child => ({ distance: child.distance, row: draw(child) }))
    const { distance } = cluster
    branches.push([first, { distance, row: first.row }, { distance, row: second.row }, second])
    return (first.row + second.row) / 2
  }

  draw(root)
  const labels = root.leaves.map((leaf, row) =>
    text([[0, row]], { text: () => leaves[leaf].label, fill: leaves[leaf].colour, textAnchor: 'end', dx: -8 }),
  )
  return chart('How the samples cluster', {
    width: WIDTH,
    height: AXIS_HEIGHT + LEAF_HEIGHT * leaves.length,
    marginLeft: LABEL_WIDTH,
    marginTop: 8,
    x: { domain: [0, root.distance || 1], nice: true, label: axisLabel },
    y: { domain: [leaves.length - 0.5, -0.5], axis: null },
    marks: [branches.map(points => lineY(points, { x: 'distance', y: 'row', stroke: COLOURS.black })), labels],
  })
}
