import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { eventually, folder, start, statusOf } from '../fixtures/run.ts'
import { startSshd } from '../fixtures/services.ts'

const { all, files } = sequencingRun(5, 10, { signalBytes: 300_000 })
const sshd = {}
beforeAll(async () => void Object.assign(sshd, await startSshd()))

function basecall(cwd, source, options = '') {
  const args = [
    'basecall',
    'hac',
    source,
    '--out-dir',
    'out',
    '--batch-files',
    '2',
    ...options.split(' ').filter(Boolean),
  ]
  return start(cwd, [...args, ...sshd.clientArgs.map(word => `--ssh-arg=${word}`)], installDorado().env)
}
const urlOf = path => `ssh://${sshd.login}:${sshd.port}${path}`
const done = cwd => statusOf(cwd).batches.filter(({ state }) => state === 'done').length

test('a run is watched over SSH, through an outage, to its final summary', async () => {
  const late = idsOf('late', 10)
  const [sequencer, cwd] = [folder({ ...files, 'pod5/late.pod5': pod5Of(late).subarray(0, 800) }), folder()]
  const watching = basecall(cwd, urlOf(`${sequencer}/pod5`), '--watch --poll-interval 0.3')
  await eventually(() => expect(done(cwd)).toBe(2))
  expect(existsSync(join(cwd, 'out/pod5/late.pod5'))).toBe(false)
  await sshd.down()
  await eventually(() => expect(watching.output.stderr).toContain('It is tried again'))
  const last = idsOf('last', 4)
  writeFileSync(join(sequencer, 'pod5/late.pod5'), pod5Of(late))
  writeFileSync(join(sequencer, 'pod5/last.pod5'), pod5Of(last))
  writeFileSync(join(sequencer, 'final_summary_PAA00001_1_2.txt'), '')
  await sshd.up()
  expect(await watching.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('final summary is there') })
  expect(namesAt(cwd, 'out/calls.bam')).toEqual(namesOf([...all, ...late, ...last]))
  expect(readFileSync(join(cwd, 'out/pod5/f3.pod5')).equals(files['pod5/f3.pod5'])).toBe(true)
})

test("names are not the shell's to read, and an unfinished file is named", async () => {
  const names = [`it's $(touch x) "a" *.pod5`, '-n;ü.pod5', 'sub dir/b.pod5']
  const own = Object.fromEntries(names.map(name => [`run 'one'/${name}`, pod5Of(idsOf(name, 3))]))
  const [sequencer, cwd] = [folder({ ...own, "run 'one'/cut.pod5": files['pod5/f0.pod5'].subarray(0, 5000) }), folder()]
  const [source, port] = [`${sshd.login}:${sequencer}/run 'one'`, `--ssh-arg=-p${sshd.port}`]
  const plan = await basecall(cwd, source, `${port} --dry-run`).ended
  expect([plan.stdout, readdirSync(cwd)]).toEqual([expect.stringMatching(/^2 batches of 4 files would run/), []])
  expect(await basecall(cwd, source, port).ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/1 file set aside.*\n.*cut.pod5: the pod5 file is unfinished/),
  })
  expect(namesAt(cwd, 'out/calls.bam')).toEqual(namesOf(names.flatMap(name => idsOf(name, 3))))
  expect(readdirSync(join(sequencer, "run 'one'"))).toHaveLength(4)
})

test('a wrong folder or user fails at once', async () => {
  const cwd = folder()
  expect(await basecall(cwd, urlOf(`${cwd}/nowhere`), '--watch').ended).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no such folder'),
  })
  expect(await basecall(cwd, `ssh://nobody@127.0.0.1:${sshd.port}/`, '--watch').ended).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Permission denied'),
  })
  expect(readdirSync(cwd)).toEqual([])
})
