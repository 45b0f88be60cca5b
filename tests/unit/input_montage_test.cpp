#include <map>

#include "input_cases.h"

namespace equipot {
namespace {

class MontageFile : public InputTest {
 protected:
  Overrides with_file(const std::string& name, const std::string& text, Overrides more = {}) const {
    write(name, text);
    more.insert(more.end(), {"electrodes.montage=", "electrodes.file=" + name});
    return more;
  }
};

TEST_F(MontageFile, EveryFormatGivesTheSameElectrodes) {
  write("s_coordsystem.json", R"({"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"})");
  for (const Overrides& overrides :
       {with_file("a.elc",
                  "# ASA\nUnitPosition\tcm\nNumberPositions=\t3\nPositions\n-8 0 -4\n0 0 9\n-5.4 7.2 "
                  "0\nLabels\nLPA\nCz F7\n"),
        with_file(
            "b.elc",
            "NumberPositions=2\nUnitPosition mm\nPositions\nCz :\t0 0 90\nF7: -54 72 0\nLabels\nCz\tF7\n"),
        with_file("a.sfp", "FidNz\t0\t9\t-2\nCz\t0\t0\t9\nF7\t-5.4\t7.2\t0\n", {"electrodes.length_unit=cm"}),
        with_file("a.csd",
                  "// Label Theta Phi Radius X Y Z off\n Cz 0 90 1 0 0 1 0\n F7 126.87 0 1 -0.6 0.8 0 0\n"),
        with_file(
            "s_electrodes.tsv",
            "name\tx\ty\tz\ttype\nCz\t0\t0\t0.09\tcup\nEOG\tn/a\tn/a\tn/a\tcup\nF7\t-0.054\t0.072\t0\tcup\n"),
        with_file("a.txt",
                  "Site\t Theta\tPhi\nCz\t0\t0\nF7\t-90\t-53.130102354156\nNz\t 115\t 90\nLPA\t-115\t 0\n"),
        with_file("a.csv",
                  "Fiducial,0,83,-43,Nz\nReferenceElectrode,0,0,90,Cz\nElectrode,-54,72,0,1,0,0,F7\n"),
        with_file("c.csv", "Electrode;0;0;90;Cz\nElectrode;-54;72;0;F7\n"),
        with_file("b.csv", "name,x,y,z\nCz,0,0,1\nF7,-0.6,0.8,0\n")}) {
    SCOPED_TRACE(overrides.back());
    const Electrodes electrodes = read(small_head, overrides).electrodes;
    ASSERT_EQ(electrodes.sensors.size(), 2);
    EXPECT_EQ(electrodes.sensors[1].name, "F7");
    expect_at(electrodes.sensors[0].position, {0, 0, 0.09});
    expect_at(electrodes.sensors[1].position, {-0.054, 0.072, 0});
    EXPECT_LT(electrodes.moved[1], 1e-12);
  }
}

TEST_F(MontageFile, ElectrodesMoveToTheSurface) {
  const Electrodes electrodes = read(small_head, with_file("a.csv", "Nz,0,100,0\nb,0,0,-85\n")).electrodes;
  expect_at(electrodes.sensors.at(0).position, {0, 0.09, 0});
  expect_at(electrodes.sensors.at(1).position, {0, 0, -0.09});
  EXPECT_NEAR(electrodes.moved[0], 0.01, 1e-15);
  EXPECT_NEAR(electrodes.moved[1], 0.005, 1e-15);
}

TEST_F(MontageFile, WrongSizesAndBrokenFilesAreRefused) {
  const Overrides off_centre{"geometry.layers[0].center=[0,0,127]", "geometry.layers[1].center=[0,0,127]",
                             "dipoles.rows[0][2]=127"};
  expect_refusals(
      small_head,
      {{with_file("a.csv", "0,0,9\n8.5,0,0\n"), "10 times too small. Its unit is likely cm"},
       {with_file("b.csv", "0,0,0.09\n0.085,0,0\n"), "1000 times too small. Its unit is likely m;"},
       {with_file("c.csv", "0,0,90\n85,0,0\n", {"electrodes.length_unit=m"}),
        "1000 times too large. Its unit is likely mm"},
       {with_file("d.csv", "0,0,0.217\n0.09,0,0.127\n", off_centre), "likely m;"},
       {with_file("e.csv", "0,0,900\n850,0,0\n"), "10 times too large"},
       {with_file("f.csv", "a,0,0,90\nb,0,0,0\nc,90,0,0\n"), "f.csv:2: electrode \"b\" is at the centre"},
       {with_file("g.csv", "a,0,0,90\n"), "a single electrode would read zero"},
       {with_file("h.csv", "LPA,-90,0,0\n"), "0 electrodes"},
       {with_file("a.elc", "NumberPositions= 1e12\nPositions\n0 0 90\n"),
        "a.elc:1: NumberPositions is \"1e12\", but the file has 1"},
       {with_file("b.elc", "Positions\n0 0 90\n0 90 0\nLabels\nCz\n"), "2 positions but 1 labels"},
       {with_file("a.csd", "Cz 0 90 1 0 0\n"), "a.csd:1: z = \"\""}});
}

// The system is defined by equal steps along its contours.
TEST_F(MontageFile, TenTenSystemDividesItsContoursEvenly) {
  std::map<std::string, Vec3> at;
  for (const Sensor& sensor : read(small_head, {"electrodes.montage=10-10"}).electrodes.sensors) {
    at[sensor.name] = sensor.position / 0.09;
  }
  ASSERT_EQ(at.size(), 72);
  expect_at(at["Cz"], {0, 0, 1});
  expect_at(at["Fpz"], {0, 1, 0});
  expect_at(at["T7"], {-1, 0, 0});
  expect_at(at["C4"], {std::sqrt(0.5), 0, std::sqrt(0.5)});
  const std::vector<std::vector<std::string>> contours{
      {"Fpz", "AFz", "Fz", "FCz", "Cz", "CPz", "Pz", "POz", "Oz", "Iz"},
      {"Fp1", "Fpz", "Fp2", "AF8", "F8", "FT8", "T8", "TP8", "P8", "PO8", "O2", "Oz", "O1"},
      {"T9", "T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8", "T10"},
      {"F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8"},
      {"TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8"},
      {"PO7", "PO3", "POz", "PO4", "PO8"}};
  for (const auto& names : contours) {
    for (std::size_t i = 2; i < names.size(); ++i) {
      EXPECT_NEAR(norm(at.at(names[i]) - at.at(names[i - 1])), norm(at.at(names[1]) - at.at(names[0])), 1e-12)
          << names[i];
    }
  }
  const std::vector<Sensor> fewer = read(small_head).electrodes.sensors;
  EXPECT_EQ(fewer.size(), 21);
  for (const Sensor& sensor : fewer) {
    expect_at(sensor.position / 0.09, at.at(sensor.name));
  }
}

TEST_F(MontageFile, DirectionsAreSeenFromTheOuterLayersCentre) {
  const Case head =
      read(small_head, {"geometry.layers[1]={material='scalp',semi_axes=[90,110,100],center=[1,2,3]}"});
  expect_at(head.electrodes.sensors.at(1).position, {0.001, 0.112, 0.003});  // Fpz
  for (const Sensor& sensor : head.electrodes.sensors) {
    EXPECT_NEAR(std::get<Shells>(head.geometry).layers[1].surface.level(sensor.position), 1, 1e-12);
  }
}

}  // namespace
}  // namespace equipot
