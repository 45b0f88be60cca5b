#include "equipot/input/formats/montage.h"
#include "equipot/input/schema/text.h"
#include "input_cases.h"

namespace equipot::input {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

Montage positions_in(const std::string& bytes) {
  return positions_of(parse_table(decode_text(bytes, "t.csv"), "t.csv", position_format(3), {"mm", 1e-3}),
                      "E");
}

std::string table_refusal(const std::string& bytes) {
  try {
    positions_in(bytes);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string as_utf16(const std::string& ascii, bool is_little_endian) {
  std::string bytes;
  for (const char letter : ascii) {
    bytes += is_little_endian ? std::string{letter, '\0'} : std::string{'\0', letter};
  }
  return bytes;
}

TEST(Table, ReadsEveryWayOfSavingAlike) {
  const std::string clean = "name,x,y,z\nE1,1.5,-20,300\nE2,4,5,6\n";
  const std::vector<std::string> forms{
      clean,
      "\xEF\xBB\xBF" + clean,
      "\xFF\xFE" + as_utf16(clean, true),
      "\xFE\xFF" + as_utf16(clean, false),
      as_utf16(clean, true),
      "name,x,y,z\r\nE1,1.5,-20,300\r\nE2,4,5,6",
      "name,x,y,z\rE1,1.5,-20,300\rE2,4,5,6\r",
      "name\tx\ty\tz\nE1\t1,5\t-20\t300\nE2\t4\t5\t6\n",
      "name\tx\ty\tz\nE1\t\t1.5\t-20\t300\nE2\t\t4\t\t5\t6\n",
      "  name   x (mm)  y [mm]  z\n  E1  1,5  -20  300\n  E2  4  5  6\n",
      "sep=;\nname;x;y;z;\nE1;1,500;-20;300;\n;;;;\nE2;4;5;6;\n",
      "name, x, y, z\nE1, +0.15D+01, −2d1, 3E2\nE2, 4., 5, 6  # the last\n",
      "\"name\",\"x\",\"y\",\"z\"\n\"E1\",\"1,5\",\"-20\",\"300\"\n'E2',4,5,6\n",
      "Z,Label,X,impedance,Y\n300,E1,1.5,7,-20\n6,E2,4,7,5\n",
      "name,x (cm),y_cm,z/cm\nE1,.15,-2,30\nE2,.4,.5,.6\n",
      "name;x (\xB5m);y (\xB5m);z (\xB5m)\nE1;1.500,0;-20000;300000\nE2;4000;5000;6000\n",
      "name,x,y,z\n,m,m,m\nE1,.0015,-.02,.3\nE2,.004,.005,.006\n",
      "name x y z\ncm cm cm\nE1 .15 -2 30\nE2 .4 .5 .6\n",
      "name x y z\n---- - - -\n# in the brain\nE1 1.5 -20 300\nE2 4 5 6\n",
      "Cap 3, \"as measured\n\n# a comment\nname,x,y,z\n\nE1,1.5,-20,300\n% E3,0,0,0\nE2,4,5,6\n\n",
      "# z y x\n300 -20 1.5\n6 5 4\n",
      "E1,1.5,-20,300\nE2,4,5,6\n",
      "1,5 -20 300\n4 5 6\n"};
  for (const std::string& form : forms) {
    SCOPED_TRACE(form);
    const std::vector<Sensor> sensors = positions_in(form).sensors;
    ASSERT_EQ(sensors.size(), 2);
    EXPECT_EQ(sensors[1].name, "E2");
    expect_at(sensors[0].position, {0.0015, -0.02, 0.3});
    expect_at(sensors[1].position, {0.004, 0.005, 0.006});
  }
}

TEST(Table, NamesStayText) {
  const Montage montage =
      positions_in("name,x,y,z\n\"a,\"\"b\"\"\nc\",1,2,3\n=1/2<3,1,2,3\nB\xE4r \x80,1,2,3\n");
  EXPECT_EQ(montage.sensors.at(0).name, "a,\"b\"\nc");
  EXPECT_EQ(montage.sensors.at(1).name, "=1/2<3");
  EXPECT_EQ(montage.sensors.at(2).name, "Bär €");
  EXPECT_THAT(montage.lines, testing::ElementsAre(2, 4, 5));
}

TEST(Table, RefusesWhatIsAmbiguousOrBroken) {
  const std::vector<std::pair<std::string, std::string>> trials{
      {"x,y,z\n1,5,2,5,3,5\n",
       "t.csv:2: the row has 6 cells, but the table has 3 columns; with decimal commas"},
      {"x\ty\tz\n1,234\t2\t3\n", "t.csv:2: \"1,234\" is ambiguous"},
      {"x;y;z\n1,5;2;3\n1.234;2;3\n", "t.csv:3: \"1.234\" is ambiguous beside \"1,5\" on line 2"},
      {"x y z\n1 2\n", "write NaN for none"},
      {"x,y,z\n1,NaN,3\n", "t.csv:2: y has no value"},
      {"x,y,z\n1,2,-999.25\n", "t.csv:2: z has no value"},
      {"x,y,z\n1,2,3\n#DIV/0!,2,3\n", "t.csv:3: x = \"#DIV/0!\""},
      {"x,y,z\n1,2,inf\n", "finite number"},
      {"x (kg),y,z\n1,2,3\n", "t.csv:1: x cannot have the unit"},
      {"x (cm),y,z\n1,2,3\n", "differ in their units"},
      {"x,y,z,X\n1,2,3,4\n", "second column for x"},
      {"a,b,c\n1,2,3\n", "t.csv:1: the columns of \"a,b,c\" are not clear"},
      {"1.5,2,3,4\n", "are not clear"},
      {"1,2,3\nx,y,z\n1,2,3\n", "t.csv:1: values stand above the header"},
      {"name,x,y,z\n\"E1,1,2,3\n", "t.csv:2: a quote is never closed"},
      {"name,x,y,z\nA,1,2,3\nB,4,-2,6\nTotal,5,0,9\n", "t.csv:4: this row is the total"},
      {"x,y,z\n", "no rows"},
      {"\n# nothing\n", "the table is empty"},
      {"1,2,3\n1,2,3\n1,2,3\n1,2,3\n", "t.csv:4: too many rows; the limit is 3"},
      {"PK\x03\x04", "workbook"},
      {"x,y\0z"s, "not text"},
      {"\xFF\xFEx\0,"s, "cut short"}};
  for (const auto& [bytes, phrase] : trials) {
    EXPECT_THAT(table_refusal(bytes), HasSubstr(phrase)) << bytes;
  }
}

using DipoleTable = InputTest;

TEST_F(DipoleTable, MomentsHaveUnitsAndAreNeverLostToAMisspelling) {
  const Overrides from_file{"dipoles.rows=", "dipoles.file=d.txt"};
  write("d.txt", "x y z qx (nA m) qy (nA m) qz (nA m)\n1 2 3 4 5 6\n");
  expect_at(read(small_head, from_file).dipoles.moments.at(0), {4e-9, 5e-9, 6e-9}, 1e-22);
  write("d.txt", "x,y,z,dx,dy,dz\n1,2,3,4,5,6\n");
  EXPECT_THAT(refusal(small_head, from_file), HasSubstr("d.txt:1: unknown column \"dx\"; did you mean qx?"));
  write("d.txt", "id,x,y,z,_weight\n1,1,2,3,4\n");
  EXPECT_TRUE(read(small_head, from_file).dipoles.is_lead_field());
}

}  // namespace
}  // namespace equipot::input
