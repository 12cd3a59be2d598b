import { differentialSuite } from '../support/differential-suite.ts';

differentialSuite('columns', '2.19.6');
differentialSuite('direct', '3.5.0');
differentialSuite('stock', '2.19.6');
