package shardwright.engine;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import org.apache.lucene.index.IndexFileNames;
import org.apache.lucene.store.ByteBuffersDataOutput;
import org.apache.lucene.store.ByteBuffersIndexOutput;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FilterDirectory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.MMapDirectory;
import org.opensearch.common.lucene.store.ByteArrayIndexInput;

/** A folder of Lucene files that need not survive a crash, since a failed attempt starts over. */
public final class ScratchDirectory extends FilterDirectory {
  /** The file that this thread's next output is to be a copy of. */
  private static final ThreadLocal<Path> TO_MOVE = new ThreadLocal<>();

  private final Path folder;

  public ScratchDirectory(Path folder) throws IOException {
    super(new MMapDirectory(folder));
    this.folder = folder;
  }

  @Override
  public IndexOutput createOutput(String name, IOContext context) throws IOException {
    Path original = TO_MOVE.get();
    if (original == null) return new FileOutput(folder.resolve(name));
    TO_MOVE.remove();
    Files.move(original, folder.resolve(name));
    return new ByteBuffersIndexOutput(new ByteBuffersDataOutput(), name, name);
  }

  @Override
  public void sync(Collection<String> names) {}

  @Override
  public void syncMetaData() {}

  /** What is done with a directory. */
  interface Use {
    void accept(Directory directory) throws IOException;
  }

  /**
   * Lends a view whose files move to another scratch directory when Lucene copies them there. The
   * wrappers between the two hide a copy as such, so the input is empty and the output moves the
   * file. Lucene also reads the files that describe a segment, and those are copied as usual.
   */
  void giveAway(Use copy) throws IOException {
    try {
      copy.accept(
          new FilterDirectory(this) {
            @Override
            public IndexInput openInput(String name, IOContext context) throws IOException {
              if (name.startsWith(IndexFileNames.SEGMENTS)
                  || name.endsWith(".si")
                  || name.endsWith(".fnm")) {
                return super.openInput(name, context);
              }
              TO_MOVE.set(folder.resolve(name));
              return new ByteArrayIndexInput(name, new byte[0]);
            }
          });
      if (TO_MOVE.get() != null) throw new IllegalStateException(TO_MOVE.get() + " was not moved");
    } finally {
      TO_MOVE.remove();
    }
  }
}
