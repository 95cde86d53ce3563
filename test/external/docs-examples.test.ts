import { test } from 'vitest'
import { checkExamples, PAGES_NEEDING_MINIMAP2 } from '../docs/console-blocks.ts'

test.each(PAGES_NEEDING_MINIMAP2)('the examples of %s print what the page shows', checkExamples)
