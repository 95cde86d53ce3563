import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { parseAst } from 'rolldown/parseAst'

export const ENTRY_POINTS = ['index', 'dorado', 'workflows']

export const parseDeclarations = text => parseAst(text, { lang: 'dts' })

/** A node of a syntax tree and all those below it. */
export function* nodesIn(node) {
  if (typeof node.type === 'string') yield node
  for (const child of Object.values(node)) if (typeof child === 'object' && child !== null) yield* nodesIn(child)
}

/** The declaration files that the entry points lead to. */
function reachedFiles(folder) {
  const reached = new Set(ENTRY_POINTS.map(name => join(folder, `${name}.d.ts`)))
  for (const file of reached) {
    for (const [, target] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"](\..*?)\.[jt]s['"]/g))
      reached.add(join(dirname(file), `${target}.d.ts`))
  }
  return reached
}

// Our source takes an undefined option for an absent one. The two kinds of edit below say so to a program that is
// compiled with exactOptionalPropertyTypes, which could otherwise not pass one.

/** Turns `name?: Type` into `name?: Type | undefined`. */
function allowUndefined(property, text) {
  const { type, start, end } = property.typeAnnotation.typeAnnotation
  if (text.slice(start, end).endsWith('| undefined')) return []
  if (type !== 'TSFunctionType' && type !== 'TSConditionalType') return [{ start: end, end, insert: ' | undefined' }]
  return [
    { start, end: start, insert: '(' },
    { start: end, end, insert: ') | undefined' },
  ]
}

/** The clause was checked when we compiled, and adds nothing to a class's type. Checked again, it may fail. */
function dropImplements({ implements: interfaces }, text) {
  return [{ start: text.lastIndexOf(' implements ', interfaces[0].start), end: interfaces.at(-1).end, insert: '' }]
}

function forExactOptionalTypes(text) {
  const edits = [...nodesIn(parseDeclarations(text))].flatMap(node => {
    if (node.type === 'TSPropertySignature' && node.optional) return allowUndefined(node, text)
    return node.implements?.length > 0 ? dropImplements(node, text) : []
  })
  // From the end, so that no edit moves the place of another.
  edits.sort((a, b) => b.start - a.start)
  return edits.reduce((edited, { start, end, insert }) => edited.slice(0, start) + insert + edited.slice(end), text)
}

/** Makes the compiler's declarations ready to ship, and removes those that no entry point leads to. */
export function finishDeclarations(folder) {
  const reached = reachedFiles(folder)
  for (const name of readdirSync(folder, { recursive: true })) {
    const file = join(folder, name)
    if (reached.has(file)) writeFileSync(file, forExactOptionalTypes(readFileSync(file, 'utf8')))
    else if (statSync(file).isFile()) rmSync(file)
  }
}
