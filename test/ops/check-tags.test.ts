import { expect, test } from 'vitest'
import { checkTags, openBam } from '../../src/node.ts'
import { bytes, record, samOf, unmapped } from '../fixtures/sam.ts'

async function check(records, options = {}) {
  const bam = await openBam(bytes(samOf({ records })))
  return checkTags(bam.reads(), options)
}

const VALID = { mm: 'C+m?,0;', ml: [200] }

test.each([
  ['MM-tag-missing', {}, []],
  ['ML-tag-missing', { mm: 'C+m?,0;' }, []],
  ['invalid-MM-tag', { mm: 'C+m?,x;', ml: [1] }, []],
  ['invalid-MM-tag', { tags: ['MM:i:3', 'ML:B:C,1'] }, []],
  ['invalid-MM-tag', { mm: 'C+m?,1;A+a?;', ml: [1] }, ['C+m?']],
  ['invalid-ML-tag', { mm: 'C+m?,0;', ml: [1, 2] }, ['C+m?']],
  ['invalid-ML-tag', { mm: 'C+m?,0;', tags: ['ML:B:S,1'] }, []],
  ['invalid-MN-tag', { ...VALID, tags: ['MN:i:5'] }, []],
  ['non-primary-no-MN', { ...VALID, flag: 2048 }, []],
  ['multiple-tag-instances', { ...VALID, tags: ['Mm:Z:C+m?,0;', 'Ml:B:C,200'] }, []],
  ['conflict-explicit-prob-greater-than-one', { mm: 'C+h?,0;C+m?,0;', ml: [129, 129] }, ['C+h?', 'C+m?']],
])('%s is found in %j', async (error, fields, heads) => {
  const result = await check([record(VALID), record({ ...fields, name: 'bad' })], { allowNonPrimary: true })
  expect(result).toMatchObject({ valid: 1, invalid: 1, errors: [{ error, records: 1, firstRead: 'bad' }] })
  expect(result.invalidHeads.map(({ head }) => head)).toEqual(heads)
  expect(result.validHeads).toEqual([{ head: 'C+m?', records: 1 }])
})

test('valid records give their group heads and their kinds of call', async () => {
  const result = await check([
    record({ mm: 'C+mh?,0;A+a?;', ml: [128, 129] }),
    record({ mm: 'C+m?,0;C+h.;G-m,0;', ml: [9, 9] }),
    record({ mm: 'N+n?,0,2;C+m?,0;', ml: [1, 2, 3] }),
    record({ mm: '', ml: [] }),
  ])
  expect(result).toMatchObject({ valid: 4, invalid: 0, errors: [] })
  const heads = result.validHeads.map(({ head, records }) => `${head} ${records}`)
  expect(heads).toEqual(['C+m? 2', 'C+h. 1', 'C+mh? 1', 'G-m 1', 'N+n? 1'])
  const kinds = result.modifications.map(kind => `${kind.base}${kind.strand}${kind.code}${kind.mode} ${kind.records}`)
  expect(kinds).toEqual(['A+n? 1', 'C+h. 1', 'C+h? 1', 'C+m? 3', 'T+n? 1', 'G-m 1'])
})

test('the options choose the records', async () => {
  const records = [record({ flag: 256 }), record(VALID), record({ flag: 1024 }), record(VALID), unmapped({})]
  expect(await check(records)).toMatchObject({
    valid: 2,
    invalid: 1,
    report: { skipped: { secondary: 1, duplicate: 1 } },
  })
  expect(await check(records, { mappedOnly: true })).toMatchObject({ valid: 2, invalid: 0 })
  expect(await check(records, { allowNonPrimary: true })).toMatchObject({ valid: 2, invalid: 3 })
  expect(await check(records, { head: 1 })).toMatchObject({ valid: 1, invalid: 0, report: { records: 2 } })
  await expect(check(records, { head: 0 })).rejects.toThrow('head')
})
