package shardwright.load;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.lucene.util.IOUtils;

/** The records that wait for the segments, in input order, in a file. */
final class LaterRecords implements Closeable {
  private static final int BYTES_AT_ONCE = 4 << 20;

  private final Path file;
  private final DataOutputStream out;
  private DataInputStream in;
  private long unread;

  LaterRecords(Path file) throws IOException {
    this.file = file;
    out = new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(file)));
  }

  synchronized void add(Records records) throws IOException {
    if (records.length() == 0) return;
    records.writeTo(out);
    unread++;
  }

  /** Empty once all are taken. None can be added after the first call. */
  synchronized List<Records> takeSome() throws IOException {
    if (in == null) {
      out.close();
      in = new DataInputStream(new BufferedInputStream(Files.newInputStream(file)));
    }
    List<Records> some = new ArrayList<>();
    for (long bytes = 0; unread > 0 && bytes < BYTES_AT_ONCE; unread--) {
      some.add(Records.readFrom(in));
      bytes += some.get(some.size() - 1).length();
    }
    return some;
  }

  @Override
  public synchronized void close() throws IOException {
    IOUtils.close(out, in);
  }
}
