// The benchmark's results as Markdown tables.

export const LABELS = {
  ceiling: 'Ceiling: mapper and bare Lucene',
  direct: 'Build, direct writer',
  stock: 'Build, stock writer',
  tuned: 'Live bulk load, tuned',
  untuned: 'Live bulk load, default settings',
  oneByOne: 'One call per document',
  migrate: 'Build from a cluster',
  reindex: 'Sliced _reindex',
  dumpCopy: 'elasticdump, index to index',
  export: 'export',
  dump: 'elasticdump, to a file',
};

const ratio = (a, b) => (a && b ? a.median / b.median : undefined);
const times = (least) => ({
  text: `${least} times`,
  show: (value) => value.toFixed(2),
  isMet: (value) => value >= least,
});
const percent = (value) => `${(value * 100).toFixed(0)}%`;

/** Each with its target, and how to read it from one corpus's contestants. */
const RACE_TARGETS = [
  [
    'Build against a tuned live load',
    times(1.5),
    ({ tuned, direct }) => ratio(tuned?.seconds, direct?.seconds),
  ],
  [
    'The same, with the restore',
    { ...times(0), text: 'None' },
    ({ tuned, direct }) => ratio(tuned?.seconds, direct?.restoredSeconds),
  ],
  [
    'Build as a share of the ceiling',
    { text: '80%', show: percent, isMet: (value) => value >= 0.8 },
    ({ ceiling, direct }) => ratio(ceiling?.seconds, direct?.seconds),
  ],
  [
    'Build against one call per document',
    times(5),
    ({ oneByOne, direct }) => ratio(oneByOne?.seconds, direct?.seconds),
  ],
  [
    "The target's CPU: restore over live load",
    { text: '1/20 at most', show: (value) => `1/${Math.floor(1 / value)}`, isMet: (value) => value <= 0.05 },
    ({ tuned, direct }) => ratio(direct?.restoreCpuSeconds, tuned?.serverCpuSeconds),
  ],
  [
    'Migration, with the restore, against `_reindex`',
    times(1.2),
    ({ reindex, migrate }) => ratio(reindex?.seconds, migrate?.restoredSeconds),
  ],
  ['`export` against elasticdump', times(3), (all) => ratio(all.dump?.seconds, all.export?.seconds)],
  [
    "Node's share of the build's CPU",
    { text: 'Under 15%', show: percent, isMet: (value) => value < 0.15 },
    ({ direct }) => ratio(direct?.clientCpuSeconds, direct?.cpuSeconds),
  ],
];

const atMost = (most, text) => ({ text, show: (value) => value.toFixed(2), isMet: (value) => value <= most });
const OTHER_TARGETS = [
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
    'One worker over two, a core each',
    times(1.8),
    ({ workers }) => workers && [workers.one.seconds, workers.two.seconds, 's'],
  ],
];

const WORKER_PROFILE = {
  seconds: 'Job, s',
  partitionSeconds: 'Partition, s',
  buildSeconds: 'Build, s',
  sidecarCpuSeconds: 'Sidecars, CPU s',
  workerCpuSeconds: 'Workers, CPU s',
  queueCpuSeconds: 'Coordinator and Redis, CPU s',
};

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const verdict = ({ show, isMet }, value) =>
  value === undefined ? '' : `${show(value)}${isMet(value) ? '' : ', missed'}`;
const spread = (figure, digits = 1) =>
  figure
    ? `${figure.median.toFixed(digits)} (${figure.least.toFixed(digits)} to ${figure.most.toFixed(digits)})`
    : '';

const profileOf = ({ one, two }) =>
  table(
    ['', 'One worker', 'Two workers'],
    Object.entries(WORKER_PROFILE).map(([key, label]) => [label, spread(one[key]), spread(two[key])]),
  );

export function tablesOf(report) {
  const { races, opensearch, cpu, cores, heapMb, megabytes, shards, runs } = report;
  const perCorpus = (cell) => races.flatMap(({ contestants }) => cell(contestants));
  const heads = (...titles) => races.flatMap(({ corpus }) => titles.map((title) => `${corpus}${title}`));
  const ran = Object.keys(LABELS).filter((name) => races[0]?.contestants[name]);
  const others = OTHER_TARGETS.flatMap(([measure, target, read]) => {
    const [a, b, unit] = read(report) ?? [];
    const digits = unit === 's' ? 1 : 0;
    return a
      ? [
          [
            measure,
            target.text,
            verdict(target, ratio(a, b)),
            `${spread(a, digits)} over ${spread(b, digits)} ${unit}`,
          ],
        ]
      : [];
  });
  const quality = (one) =>
    one?.indexMb
      ? [`${one.indexMb.median.toFixed(0)} MB in ${one.segments.median} segments`, spread(one.queryMs, 0)]
      : ['', ''];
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
              ...perCorpus((all) => verdict(target, read(all))),
            ]),
          ),
          table(
            ['Contestant', ...heads(', s', ', CPU s')],
            ran.map((name) => [
              LABELS[name].replace('_reindex', '`$&`'),
              ...perCorpus((all) => [spread(all[name].seconds), spread(all[name].cpuSeconds)]),
            ]),
          ),
          table(
            ['Index', ...heads(', size', ', queries in ms')],
            [
              ['Built and restored', ...perCorpus(({ direct }) => quality(direct))],
              ['Loaded live', ...perCorpus(({ tuned }) => quality(tuned))],
            ],
          ),
        ]),
    ...(others.length === 0 ? [] : [table(['Measure', 'Target', 'Ratio', 'Figures'], others)]),
    ...(report.workers ? [profileOf(report.workers)] : []),
  ].join('\n\n');
}
