/**
 * Reads documents into columns, as the index's mapping says.
 *
 * <p>{@link shardwright.mapping.DocumentReader} walks the JSON beside a tree made from the mapping.
 * A plain value of a common type takes a {@link shardwright.mapping.Shortcut} into its column. Any
 * other value goes through its field's own mapper, and a document with anything doubtful in it goes
 * through OpenSearch's mapper as a whole. Nothing here ever decides that a document is bad.
 */
package shardwright.mapping;
