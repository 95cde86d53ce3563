export { anyGiven, type KnownOptions, lists, refuseUnknown, wholeNumbers } from './schema.ts'
