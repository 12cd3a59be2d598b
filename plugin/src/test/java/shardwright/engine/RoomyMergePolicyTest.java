package shardwright.engine;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertNull;

import java.io.IOException;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import org.apache.lucene.codecs.Codec;
import org.apache.lucene.index.MergePolicy;
import org.apache.lucene.index.MergeTrigger;
import org.apache.lucene.index.SegmentCommitInfo;
import org.apache.lucene.index.SegmentInfo;
import org.apache.lucene.index.SegmentInfos;
import org.apache.lucene.index.TieredMergePolicy;
import org.apache.lucene.store.ByteBuffersDirectory;
import org.apache.lucene.util.InfoStream;
import org.apache.lucene.util.StringHelper;
import org.apache.lucene.util.Version;
import org.junit.jupiter.api.Test;

class RoomyMergePolicyTest {
  private static final long MB = 1 << 20;

  /** With the defaults of OpenSearch 3. */
  private final MergePolicy target =
      new TieredMergePolicy().setFloorSegmentMB(16).setSegmentsPerTier(10).setMaxMergeAtOnce(30);

  private final MergePolicy roomy = new RoomyMergePolicy(target);
  private int names;

  @Test
  void leavesNothingForTheTargetToMergeAfterAWrite() throws IOException {
    Random random = new Random(1);
    for (int round = 0; round < 200; round++) {
      SegmentInfos shard = new SegmentInfos(Version.LATEST.major);
      long size = MB << random.nextInt(11);
      for (int left = 1 + random.nextInt(120); left > 0; left--) {
        shard.add(segmentOf(size + random.nextInt((int) (size / 4))));
        settle(shard);
      }
      shard.add(segmentOf(4000));
      assertNull(mergesOf(target, shard), "round " + round);
    }
  }

  @Test
  void sparesMergesThatTheTargetWouldNeverMake() throws IOException {
    SegmentInfos shard = new SegmentInfos(Version.LATEST.major);
    while (shard.size() < 16) shard.add(segmentOf(200 * MB));
    assertNotNull(mergesOf(target, shard));
    settle(shard);
    assertEquals(16, shard.size());
  }

  private void settle(SegmentInfos shard) throws IOException {
    for (MergePolicy.MergeSpecification due; (due = mergesOf(roomy, shard)) != null; ) {
      for (MergePolicy.OneMerge merge : due.merges) {
        long size = 0;
        for (SegmentCommitInfo segment : merge.segments) size += segment.sizeInBytes();
        merge.segments.forEach(shard::remove);
        shard.add(segmentOf(size));
      }
    }
  }

  private SegmentCommitInfo segmentOf(long bytes) {
    SegmentInfo info =
        new SegmentInfo(
            new ByteBuffersDirectory(),
            Version.LATEST,
            Version.LATEST,
            "_" + names++,
            (int) (bytes / 1000),
            false,
            false,
            Codec.getDefault(),
            Map.of(),
            StringHelper.randomId(),
            Map.of(),
            null);
    return new SegmentCommitInfo(info, 0, 0, -1, -1, -1, StringHelper.randomId()) {
      @Override
      public long sizeInBytes() {
        return bytes;
      }
    };
  }

  private static MergePolicy.MergeSpecification mergesOf(MergePolicy policy, SegmentInfos shard)
      throws IOException {
    return policy.findMerges(
        MergeTrigger.FULL_FLUSH,
        shard,
        new MergePolicy.MergeContext() {
          @Override
          public int numDeletesToMerge(SegmentCommitInfo segment) {
            return 0;
          }

          @Override
          public int numDeletedDocs(SegmentCommitInfo segment) {
            return 0;
          }

          @Override
          public InfoStream getInfoStream() {
            return InfoStream.NO_OUTPUT;
          }

          @Override
          public Set<SegmentCommitInfo> getMergingSegments() {
            return Set.of();
          }
        });
  }
}
