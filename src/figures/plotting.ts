// Everything that the figures use from other packages. The build bundles it into one file.
export { areaY, barX, dot, gridY, lineY, plot, rect, rectY, ruleX, ruleY, text } from '@observablehq/plot'
export { DOMParser } from 'linkedom'
