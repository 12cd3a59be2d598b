package shardwright.engine;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.lucene.index.CodecReader;
import org.apache.lucene.index.FilterMergePolicy;
import org.apache.lucene.index.MergePolicy;
import org.apache.lucene.index.MergeTrigger;
import org.apache.lucene.index.SegmentCommitInfo;
import org.apache.lucene.index.SegmentInfo;
import org.apache.lucene.index.SegmentInfos;
import org.apache.lucene.util.InfoStream;
import org.apache.lucene.util.StringHelper;

/**
 * Merges what the index's own policy would merge once a few writes have followed the restore.
 *
 * <p>That policy counts how many segments it allows from the size of the smallest. Shown only our
 * large segments, it would merge some that the target is content with, and could leave the target
 * no room for one more. So it is shown the small segments of those writes as well.
 */
final class RoomyMergePolicy extends FilterMergePolicy {
  private static final int LATER_SEGMENTS = 2;

  RoomyMergePolicy(MergePolicy own) {
    super(own);
  }

  @Override
  public MergeSpecification findMerges(
      MergeTrigger trigger, SegmentInfos segments, MergeContext context) throws IOException {
    if (segments.size() == 0) return null;
    SegmentInfos imagined = new SegmentInfos(segments.getIndexCreatedVersionMajor());
    imagined.addAll(segments);
    List<SegmentCommitInfo> later = new ArrayList<>();
    for (int number = 0; number < LATER_SEGMENTS; number++)
      later.add(tinySegment(segments.info(0).info, "_later" + number));
    imagined.addAll(later);

    MergeSpecification proposed = in.findMerges(trigger, imagined, new WithLater(context, later));
    if (proposed == null) return null;
    MergeSpecification real = new MergeSpecification();
    for (OneMerge merge : proposed.merges) {
      List<SegmentCommitInfo> present = new ArrayList<>(merge.segments);
      boolean hadLater = present.removeAll(later);
      if (present.size() > (hadLater ? 1 : 0))
        real.add(hadLater ? narrowed(merge, present) : merge);
    }
    return real.merges.isEmpty() ? null : real;
  }

  /** The engine's merges keep deleted documents that its history needs, and so must this one. */
  private static OneMerge narrowed(OneMerge merge, List<SegmentCommitInfo> segments) {
    return new OneMerge(segments) {
      @Override
      public CodecReader wrapForMerge(CodecReader reader) throws IOException {
        return merge.wrapForMerge(reader);
      }
    };
  }

  /** A refresh would wait for these, and {@link #findMerges} finds them too. */
  @Override
  public MergeSpecification findFullFlushMerges(
      MergeTrigger trigger, SegmentInfos segments, MergeContext context) {
    return null;
  }

  private static SegmentCommitInfo tinySegment(SegmentInfo like, String name) {
    SegmentInfo info =
        new SegmentInfo(
            like.dir,
            like.getVersion(),
            like.getMinVersion(),
            name,
            1,
            false,
            false,
            like.getCodec(),
            Map.of(),
            StringHelper.randomId(),
            Map.of(),
            null);
    info.setFiles(Set.of());
    return new SegmentCommitInfo(info, 0, 0, -1, -1, -1, StringHelper.randomId()) {
      @Override
      public long sizeInBytes() {
        return 1;
      }
    };
  }

  /** The writer knows nothing of the later segments, so it is not asked about them. */
  private static final class WithLater implements MergeContext {
    private final MergeContext writer;
    private final List<SegmentCommitInfo> later;

    WithLater(MergeContext writer, List<SegmentCommitInfo> later) {
      this.writer = writer;
      this.later = later;
    }

    @Override
    public int numDeletesToMerge(SegmentCommitInfo segment) throws IOException {
      return later.contains(segment) ? 0 : writer.numDeletesToMerge(segment);
    }

    @Override
    public int numDeletedDocs(SegmentCommitInfo segment) {
      return later.contains(segment) ? 0 : writer.numDeletedDocs(segment);
    }

    @Override
    public InfoStream getInfoStream() {
      return writer.getInfoStream();
    }

    @Override
    public Set<SegmentCommitInfo> getMergingSegments() {
      return writer.getMergingSegments();
    }
  }
}
