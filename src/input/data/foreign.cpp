#include "input/data/foreign.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "input/text.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view bytes;
  Foreign format;
  std::size_t at = 0;
};

// clang-format off
constexpr auto signatures = std::to_array<Signature>({
    {"\xd0\xcf\x11\xe0", Foreign::xls},     {"MATLAB 7.3", Foreign::mat_hdf5},
    {"MATLAB ", Foreign::mat},              {"\x89HDF", Foreign::hdf5},
    {"CDF\x01", Foreign::netcdf},           {"CDF\x02", Foreign::netcdf},
    {"\x80\x02", Foreign::pickle},          {"\x80\x03", Foreign::pickle},
    {"\x80\x04", Foreign::pickle},          {"\x80\x05", Foreign::pickle},
    {"PAR1", Foreign::parquet},             {"SQLite format", Foreign::sqlite},
    {"TDSm", Foreign::tdms},                {"AFF\0"sv, Foreign::flir_other},
    {"FPF Public", Foreign::flir_other},    {"\xffIRB", Foreign::irb},
    {"AVI ", Foreign::video, 8},            {"ftypheic", Foreign::picture, 4},
    {"ftyp", Foreign::video, 4},            {"\x1a\x45\xdf\xa3", Foreign::video},
    {"WEBP", Foreign::picture, 8},          {"GIF8", Foreign::picture},
    {"BM", Foreign::picture},               {"\x1f\x8b", Foreign::gzip},
    {"BZh", Foreign::bzip2},                {"\xfd" "7zXZ", Foreign::xz},
    {"\x28\xb5\x2f\xfd", Foreign::zstd},    {"7z\xbc\xaf", Foreign::seven_zip},
    {"Rar!", Foreign::seven_zip},           {"ustar", Foreign::tar, 257}});
// clang-format on

/// What the file is, and how to convert it. FILE stands for its name.
std::array<std::string, 2> advice_on(Foreign format) {
  const std::string to_xlsx =
      "Save it as .xlsx or as CSV, or run: soffice --headless --convert-to xlsx FILE";
  const auto python = [](const std::string& modules, const std::string& statement) {
    return fmt::format(R"(python3 -c "import sys, {}; {}" FILE)", modules, statement);
  };
  const auto export_from = [](const std::string& program) {
    return "Open it in " + program + ", and export the temperatures as CSV or as text.";
  };
  switch (format) {
    case Foreign::xls:
      return {"an old Excel workbook (.xls), or one with a password", to_xlsx};
    case Foreign::xlsb:
      return {"a binary Excel workbook (.xlsb)", to_xlsx};
    case Foreign::ods:
      return {"an OpenDocument file (.ods)", to_xlsx};
    case Foreign::markup:
      return {"XML or HTML",
              "If it is a spreadsheet, open it in one, and save it as .xlsx or as CSV."};
    case Foreign::mat:
      return {"a MATLAB file (.mat)",
              "In MATLAB, use writematrix; or save each array as .npy with: " +
                  python("numpy, scipy.io",
                         "[numpy.save(k, v) for k, v in scipy.io.loadmat(sys.argv[1]).items() if "
                         "k[0] != '_']")};
    case Foreign::mat_hdf5:
      return {"a MATLAB 7.3 file (.mat)",
              "In MATLAB, use writematrix; or save the array NAME as .npy with: " +
                  python("numpy, h5py",
                         "numpy.save('converted', h5py.File(sys.argv[1], "
                         "'r')[sys.argv[2]][()].swapaxes(-1, -2))") +
                  " NAME"};
    case Foreign::hdf5:
      return {"an HDF5 file",
              "Save its dataset NAME as .npy with: " +
                  python("numpy, h5py",
                         "numpy.save('converted', h5py.File(sys.argv[1], 'r')[sys.argv[2]][()])") +
                  " NAME"};
    case Foreign::netcdf:
      return {"a NetCDF file",
              "Save its variable NAME as .npy with: " +
                  python("numpy, scipy.io",
                         "numpy.save('converted', scipy.io.netcdf_file(sys.argv[1], "
                         "mmap=False).variables[sys.argv[2]][:])") +
                  " NAME"};
    case Foreign::npz:
      return {"an archive of NumPy arrays (.npz)",
              "Unpack its .npy files with: python3 -m zipfile -e FILE ."};
    case Foreign::pickle:
      return {
          "a Python pickle",
          "In the program that wrote it, save an array with numpy.save, or a table with to_csv."};
    case Foreign::parquet:
      return {"a Parquet table",
              "Convert it with: " +
                  python("pandas", "pandas.read_parquet(sys.argv[1]).to_csv('converted.csv')")};
    case Foreign::sqlite:
      return {"an SQLite database",
              "Export its table NAME with: sqlite3 -header -csv FILE 'select * from NAME' > "
              "converted.csv"};
    case Foreign::tdms:
      return {
          "a LabVIEW TDMS file",
          "Convert it with npTDMS and pandas, and give `interval` if it has no channel of times: " +
              python("nptdms",
                     "nptdms.TdmsFile.read(sys.argv[1]).as_dataframe().to_csv('converted.csv', "
                     "index=False)")};
    case Foreign::fits:
      return {"a FITS image", "Save it as .npy with: " +
                                  python("numpy, astropy.io.fits as fits",
                                         "numpy.save('converted', fits.getdata(sys.argv[1]))")};
    case Foreign::csq:
      return {"a compressed FLIR recording (.csq)",
              export_from("FLIR Thermal Studio or Research Studio")};
    case Foreign::flir_other:
      return {"a FLIR file of a kind other than JPEG and .seq",
              export_from("FLIR Research Studio or ResearchIR")};
    case Foreign::irb:
      return {"an InfraTec image (.irb)", export_from("IRBIS")};
    case Foreign::is2:
      return {"a Fluke image (.is2)", export_from("Fluke SmartView")};
    case Foreign::ravi:
      return {"an Optris recording (.ravi)", export_from("PIX Connect")};
    case Foreign::video:
      return {"a video, which holds colours and no temperatures",
              "In the camera's software, export the radiometric recording as TIFF or as CSV."};
    case Foreign::picture:
      return {"a picture, with no temperatures that can be read",
              "In the camera's software, export the temperatures as CSV or as TIFF. A mask may be "
              "a PNG."};
    case Foreign::zip:
      return {"a zip archive", "Unpack it with: python3 -m zipfile -e FILE ."};
    case Foreign::gzip:
      return {"packed by gzip", "Unpack it with: gzip -dc FILE > unpacked"};
    case Foreign::bzip2:
      return {"packed by bzip2", "Unpack it with: bzip2 -dc FILE > unpacked"};
    case Foreign::xz:
      return {"packed by xz", "Unpack it with: xz -dc FILE > unpacked"};
    case Foreign::zstd:
      return {"packed by Zstandard", "Unpack it with: zstd -dc FILE > unpacked"};
    case Foreign::seven_zip:
      return {"a 7-Zip or RAR archive", "Unpack it with: 7z x FILE"};
    case Foreign::tar:
      return {"a tar archive", "Unpack it with: tar -xf FILE"};
    case Foreign::pdf:
      break;
  }
  return {"a PDF document",
          "If it holds a table as text, take that out with: pdftotext -layout FILE converted.txt"};
}

/// Text may well start with "BM" or "PAR1", but has no control characters.
bool is_binary(std::string_view start) {
  return std::ranges::any_of(start, [](unsigned char c) { return c < '\t'; });
}

}  // namespace

std::optional<Foreign> foreign_format(std::string_view start, const std::filesystem::path& file) {
  if (start.starts_with("%PDF-")) return Foreign::pdf;
  if (start.starts_with("SIMPLE  =")) return Foreign::fits;
  const bool is_wide_text = start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff");
  if (!is_binary(start) || is_wide_text) return std::nullopt;
  // These makers use the containers of others, or have no signature.
  static const std::map<std::string, Foreign> extensions{
      {".irb", Foreign::irb},         {".is2", Foreign::is2},        {".is3", Foreign::is2},
      {".ravi", Foreign::ravi},       {".ats", Foreign::flir_other}, {".ptw", Foreign::flir_other},
      {".sfmov", Foreign::flir_other}};
  if (const auto found = extensions.find(lower_case(file.extension().string()));
      found != extensions.end()) {
    return found->second;
  }
  for (const auto& [bytes, format, at] : signatures) {
    if (at < start.size() && start.substr(at).starts_with(bytes)) return format;
  }
  return std::nullopt;
}

std::string way_to_convert(Foreign format, const std::filesystem::path& file) {
  const std::string for_shell = "'" + replace_all(file.string(), "'", R"('\'')") + "'";
  return replace_all(advice_on(format)[1], "FILE", for_shell);
}

void refuse_format(Foreign format, const std::filesystem::path& file) {
  Origin{file.string()}.fail(
      fmt::format("this is {}. {}", advice_on(format)[0], way_to_convert(format, file)));
}

}  // namespace backheat
