package shardwright.direct;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.concurrent.atomic.AtomicLong;
import org.apache.lucene.util.BytesRef;
import org.junit.jupiter.api.Test;

class SeenIdsTest {
  @Test
  void pastItsMemoryItStillFindsMostIdsNewAndNeverAnOldOne() {
    int bytes = 1 << 20;
    AtomicLong free = new AtomicLong(bytes);
    SeenIds seen = new SeenIds(free);
    // One for every two bytes, where its tables take at least five for each.
    int ids = bytes / 2;
    int foundNew = 0;
    for (int id = 0; id < ids; id++) if (seen.add(new BytesRef("id" + id))) foundNew++;
    assertTrue(foundNew > ids * 0.99, foundNew + " of " + ids);
    assertTrue(free.get() >= 0);
    for (int id = 0; id < ids; id++) assertFalse(seen.add(new BytesRef("id" + id)));

    seen.giveUp();
    assertEquals(bytes, free.get());
    assertFalse(seen.add(new BytesRef("another")));
  }
}
