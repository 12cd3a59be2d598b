package shardwright.codec;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import org.apache.lucene.codecs.compressing.Compressor;
import org.apache.lucene.codecs.lucene90.Lucene90StoredFieldsFormat;
import org.apache.lucene.store.ByteBuffersDataInput;
import org.apache.lucene.store.ByteBuffersDataOutput;
import org.apache.lucene.util.BytesRef;
import org.junit.jupiter.api.Test;

class FastLz4Test {
  @Test
  void luceneUnpacksAnyPartOfWhatItPacks() throws IOException {
    Random random = new Random(1);
    // One for all rounds, so that what an earlier chunk leaves in it is tried too.
    try (Compressor compressor = new FastLz4().newCompressor()) {
      for (int round = 0; round < 3000; round++) {
        byte[] chunk =
            repetitive(
                random,
                1 + (round < 300 ? round : random.nextInt(round % 50 == 0 ? 2_000_000 : 20_000)));
        ByteBuffersDataOutput packed = new ByteBuffersDataOutput();
        compressor.compress(new ByteBuffersDataInput(List.of(ByteBuffer.wrap(chunk))), packed);
        for (int from : new int[] {0, random.nextInt(chunk.length)}) {
          int length = from == 0 ? chunk.length : 1 + random.nextInt(chunk.length - from);
          BytesRef unpacked = new BytesRef();
          Lucene90StoredFieldsFormat.BEST_SPEED_MODE
              .newDecompressor()
              .decompress(packed.toDataInput(), chunk.length, from, length, unpacked);
          assertEquals(0, new BytesRef(chunk, from, length).compareTo(unpacked), "round " + round);
        }
      }
    }
  }

  /** Runs of noise and copies of what came before, short and long. */
  private static byte[] repetitive(Random random, int length) {
    byte[] bytes = new byte[length];
    int letters = 1 << random.nextInt(9);
    int longestRun = 1 << random.nextInt(13);
    for (int at = 0; at < length; ) {
      int distance =
          at == 0 || random.nextBoolean()
              ? 0
              : 1 + random.nextInt(Math.min(at, 1 << random.nextInt(18)));
      for (int left = 1 + random.nextInt(longestRun); left > 0 && at < length; left--, at++) {
        bytes[at] = distance == 0 ? (byte) random.nextInt(letters) : bytes[at - distance];
      }
    }
    return bytes;
  }
}
