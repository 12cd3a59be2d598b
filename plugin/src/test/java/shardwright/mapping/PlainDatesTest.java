package shardwright.mapping;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.opensearch.common.time.DateFormatter;
import org.opensearch.index.mapper.DateFieldMapper.DateFieldType;
import org.opensearch.index.mapper.DateFieldMapper.Resolution;

class PlainDatesTest {
  /** Whatever it reads, after any damage to a good date, OpenSearch must read alike. */
  @ParameterizedTest
  @CsvSource({
    "strict_date_optional_time||epoch_millis, 2024-02-29T23:59:59.123456789+05:30",
    "strict_date_optional_time||epoch_millis, 1969-12-31T00:00:00.9Z",
    "strict_date_optional_time||epoch_millis, 1714557600123",
    "strict_date_optional_time_nanos, 2250-01-31T10:00:00-11:00",
    "date_optional_time, 2024-12-30T10:00:00",
    "date_optional_time||epoch_millis, 2000-02-28",
    "yyyy-MM-dd HH:mm:ss||yyyy-dd-MM HH:mm:ss, 2024-11-12 20:30:40",
    "uuuu/MM/dd'T'HH:mm:ss.SSS, 2024/11/12T20:30:40.500",
    "yyyy.MM.dd HH:mm, 1900.02.28 20:30",
    "epoch_second, 1714557600",
    "epoch_millis||yyyy, 171455"
  })
  void readsOnlyWhatOpenSearchReadsAlike(String format, String good) {
    Random random = new Random(1);
    for (Resolution resolution : Resolution.values()) {
      DateFieldType field = new DateFieldType("date", resolution, DateFormatter.forPattern(format));
      PlainDates dates = new PlainDates(format, resolution == Resolution.NANOSECONDS);
      int read = 0;
      for (int round = 0; round < 20_000; round++) {
        StringBuilder date = new StringBuilder(good);
        for (int changes = random.nextInt(4); changes > 0 && date.length() > 0; changes--) {
          int at = random.nextInt(date.length());
          int end = random.nextInt(8) == 0 ? date.length() : at + random.nextInt(2);
          date.replace(
              at,
              end,
              random.nextInt(8) == 0 ? "" : "" + "00112345678999-+:.TZ".charAt(random.nextInt(20)));
        }
        long time = dates.read((date + "0").getBytes(UTF_8), 0, date.length());
        if (time == PlainDates.NOT_PLAIN) continue;
        assertEquals(field.parse(date.toString()), time, date.toString());
        read++;
      }
      assertTrue(read > (resolution == Resolution.MILLISECONDS ? 5000 : 0));
    }
  }
}
