import { equalitySuite } from './support/equality-suite.ts';

equalitySuite('3.5.0');
equalitySuite('2.19.6');
