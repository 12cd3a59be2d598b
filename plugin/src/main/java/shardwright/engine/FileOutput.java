package shardwright.engine;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.zip.CRC32;
import org.apache.lucene.store.IndexOutput;
import shardwright.column.Bytes;

/**
 * A new file. Lucene's own output passes each byte through a stream, with a lock and a small
 * buffer.
 */
final class FileOutput extends IndexOutput {
  private static final int BUFFER_BYTES = 64 * 1024;

  private final FileChannel channel;
  private final CRC32 checksum = new CRC32();
  private final byte[] buffer = new byte[BUFFER_BYTES];
  private int used;
  private long written;

  FileOutput(Path file) throws IOException {
    super(file.toString(), file.getFileName().toString());
    channel = FileChannel.open(file, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
  }

  @Override
  public void writeByte(byte value) throws IOException {
    if (used == BUFFER_BYTES) drain();
    buffer[used++] = value;
  }

  @Override
  public void writeInt(int value) throws IOException {
    if (used > BUFFER_BYTES - Integer.BYTES) drain();
    Bytes.putInt(buffer, used, value);
    used += Integer.BYTES;
  }

  @Override
  public void writeLong(long value) throws IOException {
    if (used > BUFFER_BYTES - Long.BYTES) drain();
    Bytes.putLong(buffer, used, value);
    used += Long.BYTES;
  }

  @Override
  public void writeBytes(byte[] bytes, int from, int length) throws IOException {
    for (int end = from + length; from < end; ) {
      if (used == BUFFER_BYTES) drain();
      int count = Math.min(end - from, BUFFER_BYTES - used);
      System.arraycopy(bytes, from, buffer, used, count);
      used += count;
      from += count;
    }
  }

  private void drain() throws IOException {
    checksum.update(buffer, 0, used);
    for (ByteBuffer rest = ByteBuffer.wrap(buffer, 0, used); rest.hasRemaining(); )
      channel.write(rest);
    written += used;
    used = 0;
  }

  @Override
  public long getFilePointer() {
    return written + used;
  }

  @Override
  public long getChecksum() throws IOException {
    drain();
    return checksum.getValue();
  }

  @Override
  public void close() throws IOException {
    if (!channel.isOpen()) return;
    try (channel) {
      drain();
    }
  }
}
