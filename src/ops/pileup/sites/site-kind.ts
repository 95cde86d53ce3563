import { describeValue, type ItemKind, isObject } from '../../../core/item-kind.ts'
import { baseIndex } from '../../../modbam/bases.ts'
import type { Site } from './site.ts'

// A site is a plain object, which users may copy or make themselves. So it is recognised by its fields, and each op
// checks only the fields that it uses.

const isText = (value: unknown): boolean => typeof value === 'string'
const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0

const FIELD_TESTS = {
  contig: isText,
  start: isCount,
  strand: (value: unknown): boolean => value === '+' || value === '-' || value === '.',
  base: (value: unknown): boolean => baseIndex(value as string) >= 0,
  code: isText,
  label: isText,
  valid: isCount,
  modified: isCount,
  canonical: isCount,
  otherModified: isCount,
  deleted: isCount,
  failed: isCount,
  different: isCount,
  noCall: isCount,
} satisfies Partial<Record<keyof Site, (value: unknown) => boolean>>

type SiteField = keyof typeof FIELD_TESTS

/** Describes the input of an op that needs sites with these fields, so that other items get a clear error. */
export function sitesWith(fields: readonly SiteField[]): ItemKind {
  return {
    name: 'sites',
    faultOf(value) {
      if (!isObject(value) || !('valid' in value || 'modified' in value)) return describeValue(value)
      const invalidField = fields.find(field => !FIELD_TESTS[field](value[field]))
      return invalidField && `one whose \`${invalidField}\` is ${describeValue(value[invalidField])}`
    },
    remedy: `Put pileup before it. A site of your own needs ${fields.join(', ')}, with whole numbers of 0 or more.`,
  }
}

/** Sites with all that a row of bedMethyl needs. */
export const WHOLE_SITES: ItemKind = sitesWith([
  'contig',
  'start',
  'strand',
  'base',
  'code',
  'valid',
  'modified',
  'canonical',
  'otherModified',
  'deleted',
  'failed',
  'different',
  'noCall',
])
