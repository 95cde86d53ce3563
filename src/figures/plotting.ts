// All that is used of other packages to draw. The build makes one file of it.
export { areaY, barX, dot, gridY, lineY, plot, rect, rectY, ruleX, ruleY, text } from '@observablehq/plot'
export { DOMParser } from 'linkedom'
