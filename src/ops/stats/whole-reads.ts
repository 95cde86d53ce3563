import { EVERYTHING } from '../../io/genome/span.ts'
import { Scope } from '../calling/scope.ts'

/** A scope in which the region cuts no read. The first scope's `holds` still says which reads overlap the region. */
export function withoutRegion(scope: Scope): Scope {
  return new Scope({ ...scope.origin, region: EVERYTHING }, scope.settings)
}
