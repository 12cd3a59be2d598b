/** The versions that an index can be built with. */
export const BUILD_VERSION_PATTERN = /^[23]\.\d+\.\d+$/;

function parts(version: string): number[] {
  return version.split(/[.-]/, 3).map(Number);
}

export function majorOf(version: string): number {
  return parts(version)[0] ?? Number.NaN;
}

export function compareVersions(a: string, b: string): number {
  const other = parts(b);
  return parts(a).reduce((order, part, place) => order || part - (other[place] ?? 0), 0);
}

/** OpenSearch refuses a snapshot from a newer version, patch level included, or from two majors back. */
export function canRestore(targetVersion: string, builtVersion: string): boolean {
  return (
    compareVersions(builtVersion, targetVersion) <= 0 && majorOf(targetVersion) - majorOf(builtVersion) <= 1
  );
}
