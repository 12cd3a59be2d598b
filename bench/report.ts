// The benchmark's results as Markdown tables.
import type { Outcome } from './contestants.js';
import type { Figures, Summary } from './measure.js';
import type { ContestantName, Race, Standings } from './race.js';
import type { GrowthFigures, StartUpFigures } from './scaling.js';
import type { Settings } from './setup.js';
import type { WorkerFigures, WorkerProfile } from './workers.js';

export interface Report extends Settings {
  opensearch: string;
  races: Race[];
  growth?: GrowthFigures;
  startUp?: StartUpFigures;
  workers?: WorkerFigures<'one' | 'two'>;
  oneShard?: WorkerFigures<'whole' | 'one' | 'two'>;
  compare?: WorkerFigures<'spare' | 'one' | 'two'>;
  kill?: WorkerFigures<'two' | 'killed'>;
}

interface Target<Context = unknown> {
  text: string;
  show(value: number): string;
  isMet: (value: number, context: Context) => boolean;
}

type RaceMeasure = [
  title: string,
  target: Target<Race>,
  read: (all: Standings, race: Race) => number | undefined,
];
type Comparison = [over: Summary, under: Summary, unit: 's' | 'MB'];
type OtherMeasure = [title: string, target: Target, read: (report: Report) => Comparison | undefined];

export const LABELS: Record<ContestantName, string> = {
  columns: 'Build, column writer',
  direct: 'Build, direct writer',
  stock: 'Build, stock writer',
  tuned: 'Live bulk load, tuned',
  tunedOnSidecar: 'The same, on our sidecar',
  untuned: 'Live bulk load, default settings',
  oneByOne: 'One call per document',
  bare: 'Mapper and bare Lucene',
  dumpCopy: 'elasticdump, index to index',
  export: 'export',
  dump: 'elasticdump, to a file',
};

const keysOf = <Key extends string>(record: Record<Key, unknown>) => Object.keys(record) as Key[];

/** In the order in which they are shown. */
export const CONTESTANT_NAMES = keysOf(LABELS);

const ratio = (a?: Summary, b?: Summary) => (a && b ? a.median / b.median : undefined);
const times = (least: number): Target => ({
  text: `${least} times`,
  show: (value) => value.toFixed(2),
  isMet: (value) => value >= least,
});
const percent = (value: number) => `${(value * 100).toFixed(0)}%`;

const noTarget = { ...times(0), text: 'None' };
const SPEED_TARGETS = { articles: 2.5, events: 4, orders: 2 };
const speedOf = ({ tuned, columns }: Standings = {}) => ratio(tuned?.seconds, columns?.seconds);
const under = (most: number, text: string, show: Target['show']): Target => ({
  text,
  show,
  isMet: (value) => value < most,
});
const nodeShare = under(0.2, 'Under 20%', percent);
const nodeShareOf = ({ columns }: Standings = {}) => ratio(columns?.clientCpuSeconds, columns?.cpuSeconds);

/** Each with its target, and how to read it from one corpus's contestants and its race. */
const RACE_TARGETS: RaceMeasure[] = [
  [
    'Build against a tuned live load',
    {
      ...noTarget,
      text: Object.entries(SPEED_TARGETS)
        .map((target) => target.join(' '))
        .join(', '),
      isMet: (value, { corpus }) => value >= SPEED_TARGETS[corpus],
    },
    speedOf,
  ],
  [
    'The same, with the restore',
    noTarget,
    ({ tuned, columns }) => ratio(tuned?.seconds, columns?.restoredSeconds),
  ],
  [
    "Build against that load on our sidecar's JVM",
    noTarget,
    ({ tunedOnSidecar, columns }) => ratio(tunedOnSidecar?.seconds, columns?.seconds),
  ],
  [
    'Ten times the input into one shard, against a tuned live load',
    {
      ...noTarget,
      text: 'No lower than the first row',
      isMet: (value, { contestants }) => value >= (speedOf(contestants) ?? Infinity),
    },
    (_, { large }) => speedOf(large),
  ],
  ["Node's share of the build's CPU", nodeShare, nodeShareOf],
  ['The same, with ten times the input', nodeShare, (_, { large }) => nodeShareOf(large)],
  [
    "Node's peak memory, at either size",
    under(512, 'Under 512 MB', (value) => `${value.toFixed(0)} MB`),
    ({ columns }, { large }) =>
      columns?.peakMb && Math.max(columns.peakMb.most, large?.columns?.peakMb?.most ?? 0),
  ],
  [
    "The target's CPU: restore over live load",
    { text: '1/20 at most', show: (value) => `1/${Math.floor(1 / value)}`, isMet: (value) => value <= 0.05 },
    ({ tuned, columns }) => ratio(columns?.restoreCpuSeconds, tuned?.serverCpuSeconds),
  ],
  ['`export` against elasticdump', times(3), (all) => ratio(all.dump?.seconds, all.export?.seconds)],
];

const atMost = (most: number, text: string): Target => ({
  text,
  show: (value) => value.toFixed(2),
  isMet: (value) => value <= most,
});
const OTHER_TARGETS: OtherMeasure[] = [
  [
    "Sidecar start-up over the stock distribution's",
    atMost(0.5, '0.5 at most'),
    ({ startUp }) => startUp && [startUp.sidecar.seconds, startUp.stock.seconds, 's'],
  ],
  [
    'Ten times the input: time',
    atMost(11, '11 times at most'),
    ({ growth }) => growth && [growth.large.seconds, growth.small.seconds, 's'],
  ],
  [
    "Ten times the input: Node's peak memory",
    atMost(1.2, '1.2 times at most'),
    ({ growth }) => growth && [growth.large.peakMb, growth.small.peakMb, 'MB'],
  ],
  [
    'Several shards: one worker over two',
    times(1.8),
    ({ workers }) => workers && [workers.one.seconds, workers.two.seconds, 's'],
  ],
  [
    'One shard in parts: one worker over two',
    times(1.8),
    ({ oneShard }) => oneShard && [oneShard.one.seconds, oneShard.two.seconds, 's'],
  ],
  [
    'One shard: whole on one worker, over parts on two',
    noTarget,
    ({ oneShard }) => oneShard && [oneShard.whole.seconds, oneShard.two.seconds, 's'],
  ],
  [
    '`compare`: one worker over two',
    times(1.8),
    ({ compare }) => compare && [compare.one.seconds, compare.two.seconds, 's'],
  ],
  [
    '`compare`: one worker whose target has the other core, over two',
    noTarget,
    ({ compare }) => compare && [compare.spare.seconds, compare.two.seconds, 's'],
  ],
];

const WORKER_PROFILE: Record<keyof WorkerProfile, string> = {
  seconds: 'Job, s',
  readSeconds: 'Reading, s',
  finishSeconds: 'Building or matching, s',
  parts: 'Shards or parts',
  lostAttempts: 'Attempts that did not count',
  nodeCpuSeconds: 'Sidecars or target, CPU s',
  workerCpuSeconds: 'Workers, CPU s',
  queueCpuSeconds: 'Coordinator and Redis, CPU s',
};

const table = (head: string[], rows: string[][]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const verdict = <Context>({ show, isMet }: Target<Context>, value: number | undefined, context: Context) =>
  value === undefined ? '' : `${show(value)}${isMet(value, context) ? '' : ', missed'}`;
const spread = (figure: Summary | undefined, digits = 1) =>
  figure ? figure.median.toFixed(digits) + rangeOf(figure, digits) : '';
const rangeOf = ({ least, most }: Summary, digits: number) =>
  least === most ? '' : ` (${least.toFixed(digits)} to ${most.toFixed(digits)})`;

const costOf = (one?: Figures<Outcome>) => [spread(one?.seconds), spread(one?.cpuSeconds)];

const FLEETS = {
  whole: 'One worker, no parts',
  spare: 'One worker, the target on both cores',
  one: 'One worker',
  two: 'Two workers',
  killed: 'Two workers, one killed',
};

function profileOf(
  title: string,
  figures: Partial<WorkerFigures<keyof typeof FLEETS>> | undefined,
): string[] {
  if (!figures) return [];
  const fleets = keysOf(FLEETS).filter((fleet) => figures[fleet]);
  const rows = keysOf(WORKER_PROFILE).map((key) => [
    WORKER_PROFILE[key],
    ...fleets.map((fleet) => spread(figures[fleet]?.[key], key.endsWith('econds') ? 1 : 0)),
  ]);
  return [table([title, ...fleets.map((fleet) => FLEETS[fleet])], rows)];
}

export function tablesOf(report: Report): string {
  const { races, opensearch, cpu, cores, heapMb, megabytes, shards, runs } = report;
  const perCorpus = <Cell>(cell: (all: Standings, race: Race) => Cell | Cell[]) =>
    races.flatMap((race) => cell(race.contestants, race));
  const heads = (...titles: string[]) =>
    races.flatMap(({ corpus }) => titles.map((title) => `${corpus}${title}`));
  const ran = CONTESTANT_NAMES.filter((name) => races[0]?.contestants[name]);
  const others = OTHER_TARGETS.flatMap(([measure, target, read]) => {
    const [a, b, unit] = read(report) ?? [];
    const digits = unit === 's' ? 1 : 0;
    return a
      ? [
          [
            measure,
            target.text,
            verdict(target, ratio(a, b), report),
            `${spread(a, digits)} over ${spread(b, digits)} ${unit}`,
          ],
        ]
      : [];
  });
  const quality = (one?: Figures<Outcome>) =>
    one?.indexMb && one.segments
      ? [
          `${one.indexMb.median.toFixed(0)} MB in ${one.segments.median} segments`,
          spread(one.queryMs, 0),
          spread(one.laterMerges, 0),
        ]
      : ['', '', ''];
  const qualityRows = (title: string, made?: Standings) =>
    made
      ? [
          [`${title}, built`, ...quality(made.columns)],
          [`${title}, live`, ...quality(made.tuned)],
        ]
      : [];
  const tunings = races.map(
    ({ corpus, records, tuning }) =>
      `${corpus}: ${records} records, live load in ${tuning.inFlight} bulks of ${tuning.bulkMb} MB`,
  );
  return [
    [
      `OpenSearch ${opensearch}, ${cores} cores of ${cpu}, ${heapMb} MB heap, ${megabytes} MB into ${shards} shards, ${runs} runs`,
      ...tunings,
    ].join('\n'),
    ...(races.length === 0
      ? []
      : [
          table(
            ['Measure', 'Target', ...heads('')],
            RACE_TARGETS.map(([measure, target, read]) => [
              measure,
              target.text,
              ...perCorpus((all, race) => verdict(target, read(all, race), race)),
            ]),
          ),
          table(
            ['Contestant', ...heads(', s', ', CPU s')],
            [
              ...ran.map((name) => [LABELS[name], ...perCorpus((all) => costOf(all[name]))]),
              ...(races[0]?.large ? (['columns', 'tuned'] as const) : []).map((name) => [
                `${LABELS[name]}: ten times the input, one shard`,
                ...perCorpus((_, { large }) => costOf(large?.[name])),
              ]),
            ],
          ),
          table(
            ['Index', 'Size', 'Queries, ms', 'Merges after a write'],
            races.flatMap(({ corpus, contestants, large }) => [
              ...qualityRows(corpus, contestants),
              ...qualityRows(`${corpus}, ten times`, large),
            ]),
          ),
        ]),
    ...(others.length === 0 ? [] : [table(['Measure', 'Target', 'Ratio', 'Figures'], others)]),
    ...profileOf('Several shards', report.workers),
    ...profileOf('One shard', report.oneShard),
    ...profileOf('`compare`', report.compare),
    ...profileOf('A killed worker', report.kill),
  ].join('\n\n');
}
