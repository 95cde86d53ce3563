import { quote } from './errors.ts'
import { nearest } from './nearest.ts'

/**
 * The warning for a name, such as a kit's or a model's, that is not among the `known` ones. It is no error, because a
 * newer dorado may know the name. `what` is the kind of name with its article: `a barcoding kit`.
 */
export function unknownName(what: string, name: string, known: Iterable<string>): string {
  const suggestion = nearest(name, known)
  const warning = `${quote(name)} is not ${what} that modstream knows, and is passed on to dorado as it is.`
  return suggestion ? `${warning} Did you mean ${suggestion}?` : warning
}
