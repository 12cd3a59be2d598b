import { differentialSuite } from './support/differential-suite.ts';

differentialSuite('columns', '3.5.0');
