package shardwright.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;

import java.io.IOException;
import java.math.BigDecimal;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.opensearch.common.xcontent.json.JsonXContent;
import org.opensearch.core.xcontent.DeprecationHandler;
import org.opensearch.core.xcontent.NamedXContentRegistry;
import org.opensearch.core.xcontent.XContentParser;
import shardwright.json.JsonValue.Kind;

class JsonValueTest {
  private final Random random = new Random(1);

  @Test
  void readsNumbersAsOpenSearchsParserDoes() throws IOException {
    for (int round = 0; round < 100_000; round++) {
      long whole = random.nextLong() >> random.nextInt(64);
      assertEquals(whole, valueOf("" + whole).longValue());
      String decimal = BigDecimal.valueOf(whole, 1 + random.nextInt(20)).toPlainString();
      for (String number :
          List.of("" + whole, decimal, nearlyHalfway(), whole + "e" + (random.nextInt(90) - 60))) {
        assertEquals(parserOf(number).doubleValue(), valueOf(number).doubleValue(), number);
        assertEquals(parserOf(number).floatValue(), valueOf(number).floatValue(), number);
      }
    }
  }

  /** A number whose nearest double lies exactly between two floats, though it does not itself. */
  private String nearlyHalfway() {
    float lower = 1 + random.nextFloat() * 1000;
    BigDecimal halfway = new BigDecimal((double) lower + Math.ulp(lower) / 2);
    return halfway.add(BigDecimal.valueOf(random.nextInt(3) - 1, 30)).toPlainString();
  }

  @Test
  void knowsWhichWholeNumbersAreLongs() {
    assertEquals(Kind.INTEGER, valueOf("9223372036854775807").kind);
    for (String odd :
        List.of("-0", "9223372036854775808", "9999999999999999999", "18446744073709551617")) {
      assertEquals(Kind.ODD_NUMBER, valueOf(odd).kind, odd);
    }
  }

  @Test
  void readsStringsAsOpenSearchsParserDoes() throws IOException {
    List<String> parts =
        List.of(
            "a",
            "bcd",
            "\u00e9",
            "\ud83d\ude00",
            "\\\"",
            "\\\\",
            "\\/",
            "\\b\\f\\n\\r\\t",
            "\\u0000",
            "\\u00E9",
            "\\u4e2d",
            "\\ud83d\\ude00");
    for (int round = 0; round < 20_000; round++) {
      StringBuilder string = new StringBuilder("\"");
      for (int left = random.nextInt(12); left > 0; left--)
        string.append(parts.get(random.nextInt(1 + round % parts.size())));
      String json = string.append('"').toString();
      JsonValue value = valueOf(json);
      assertEquals(parserOf(json).text(), value.string());
      assertEquals(json.matches("\"[a-d]*\""), value.kind == Kind.ASCII_STRING, json);
    }
    for (String half : List.of("\"\\ud83d\"", "\"\\ude00\\ud83d\"", "\"\\ud83d\\n\""))
      assertNull(valueOf(half).text());
  }

  private static JsonValue valueOf(String json) {
    JsonCursor cursor = new JsonCursor();
    cursor.moveTo((json + ",\u00e9\"" + " ".repeat(JsonCursor.PADDING)).getBytes(UTF_8), 0);
    JsonValue value = new JsonValue();
    cursor.read(value);
    assertEquals(json.getBytes(UTF_8).length, value.end);
    return value;
  }

  private static XContentParser parserOf(String json) throws IOException {
    XContentParser parser =
        JsonXContent.jsonXContent.createParser(
            NamedXContentRegistry.EMPTY,
            DeprecationHandler.THROW_UNSUPPORTED_OPERATION,
            json.getBytes(UTF_8));
    parser.nextToken();
    return parser;
  }
}
