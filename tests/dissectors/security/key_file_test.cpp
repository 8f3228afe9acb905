#include "dissectors/security/key_file.h"

#include <gtest/gtest.h>

#include "model/error.h"
#include "tests/dissectors/security/support.h"

namespace sigverdict {
namespace {

const std::string header = "imsi,k,opc,algorithm\n";
const std::string imsi = "001010000000001";
const std::string k = set_1.k;
const std::string op = set_1.op;
const std::string opc = set_1.opc;

void expect_set_1(const std::string& text) {
  SCOPED_TRACE(text);
  const KeyRing ring = parse_key_file(text, "keys.csv");
  ASSERT_EQ(ring.subscribers().size(), 1U);
  EXPECT_EQ(ring.subscribers()[0].imsi, imsi);
  EXPECT_EQ(ring.subscribers()[0].credentials, set_1.credentials());
}

void expect_error(const std::string& text, const std::string& beginning) {
  try {
    parse_key_file(text, "keys.csv");
    ADD_FAILURE() << "accepted: " << text;
  } catch (const UserError& error) {
    const std::string message = error.what();
    EXPECT_EQ(message.substr(0, beginning.size()), beginning);
    for (const std::string& secret : {k, opc}) {
      for (std::size_t i = 0; i + 5 <= secret.size(); ++i)
        EXPECT_EQ(message.find(secret.substr(i, 5)), std::string::npos);
    }
  }
}

TEST(KeyFile, when_a_row_gives_op_or_opc_then_the_credentials_are_the_same) {
  expect_set_1(header + imsi + "," + k + "," + opc + ",milenage");
  expect_set_1("imsi,k,op,opc\n" + imsi + "," + k + "," + op + ",\n");
}

TEST(KeyFile, when_a_spreadsheet_saved_it_then_it_reads_the_same) {
  expect_set_1("sep=;\nLab SIMs, rack 2;;\n;;\nNote;OPc; Ki ;IMSI\n\"a;\n\"\"b\"\"\";0x" + opc + ";" + k + ";'" + imsi +
               "\n;;;\n");
  expect_set_1("IMSI\tK (hex)\tOPC\tAlgorithm\n=\"" + imsi + "\"\t" + k + "\t" + opc +
               "\tMILENAGE\nExported by the lab\n");
  expect_set_1(
      "\"imsi\",\"k\",\"opc\"\n\"001 01 0000000001\",\"46 5B 5C E8 B1 99 B4 9F AA 5F 0A 2E E2 38 A6 BC\u00A0\"," + opc);
}

TEST(KeyFile, when_it_is_srsrans_user_db_then_it_needs_no_header) {
  const std::string comment = "# Format: \"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\"\n#\n";
  expect_set_1(comment + "#ue0,xor,1,2,op,3\nue1,mil," + imsi + "," + k + ",op," + op +
               ",8000,000000001234,7,dynamic\n");
  expect_set_1("ue1," + imsi + "," + k + ",opc," + opc + ",8000,000000001234,7\n");
}

TEST(KeyFile, when_the_imsi_is_a_star_then_the_row_covers_everyone) {
  const KeyRing ring = parse_key_file(header + "*," + k + ",,xor\n", "keys.csv");
  EXPECT_TRUE(ring.covers(imsi));
  EXPECT_EQ(ring.subscribers()[0].credentials.algorithm, AkaAlgorithm::test_xor);
}

TEST(KeyFile, when_a_spreadsheet_damaged_a_number_then_the_error_names_the_row) {
  const std::string rest = "," + opc + ",milenage\n";
  expect_error(header + "\n1010000000001," + k + rest, "keys.csv, row 3: imsi has 13 digits");
  expect_error(header + "1.01E+12," + k + rest, "keys.csv, row 2: imsi is in scientific notation");
  expect_error("imsi;k\n1,01E+12;" + k, "keys.csv, row 2: imsi is in scientific notation");
  expect_error(header + imsi + ",1.11111E+31" + rest, "keys.csv, row 2: k is in scientific notation");
  expect_error(header + imsi + ",112233445566778899001122334455" + rest,
               "keys.csv, row 2: k has 30 hexadecimal digits");
  expect_error(header + imsi + ",11111111111111100000000000000000" + rest, "keys.csv, row 2: k looks rounded");
}

TEST(KeyFile, when_a_key_is_damaged_or_misplaced_then_the_error_does_not_show_it) {
  expect_error(header + k + "," + imsi + "," + opc + ",milenage", "keys.csv, row 2: imsi is neither");
  expect_error(header + imsi + "," + k + ",milenage," + opc, "keys.csv, row 2: algorithm is neither");
  expect_error(header + imsi + "," + k + "g," + opc, "keys.csv, row 2: k is not hexadecimal");
  expect_error(header + imsi + "," + k + "," + opc.substr(1), "keys.csv, row 2: opc has 31");
  expect_error(imsi + "," + k + "," + opc + ",milenage", "keys.csv: no header");
}

TEST(KeyFile, when_something_is_lacking_or_ambiguous_then_it_is_refused) {
  expect_error(header, "keys.csv: there is no subscriber");
  expect_error(header + imsi + "," + k + ",,milenage", "keys.csv, row 2: milenage needs opc or op");
  expect_error(header + "," + k + ",,xor", "keys.csv, row 2: imsi is empty");
  expect_error(header + imsi, "keys.csv, row 2: k is empty");
  expect_error("imsi,k,K\n", "keys.csv: the header names a column twice");
}

}  // namespace
}  // namespace sigverdict
