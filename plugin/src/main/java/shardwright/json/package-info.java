/**
 * Finds the values in JSON that is known to be well-formed UTF-8, without making objects of them.
 * Shardwright has checked every record before it reaches a spill.
 */
package shardwright.json;
