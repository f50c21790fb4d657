/* Stands in for two libraries that CoolProp downloads, and of which phivol's part needs next to nothing. */
#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

// It checks a backend's options, and phivol gives none.
namespace valijson {

struct Schema {};

namespace adapters {
struct NlohmannJsonAdapter {
    template <class Document>
    explicit NlohmannJsonAdapter(const Document&) {}
};
}  // namespace adapters

struct SchemaParser {
    void populateSchema(const adapters::NlohmannJsonAdapter&, Schema&) {
        throw std::runtime_error("schemas are not built");
    }
};

struct ValidationResults {
    struct Error {
        std::vector<std::string> context;
        std::string description;
    };
    bool popError(Error&) { return false; }
};

struct Validator {
    bool validate(const Schema&, const adapters::NlohmannJsonAdapter&, ValidationResults*) { return false; }
};

}  // namespace valijson

// It reads the numbers in CoolProp's formulas. Older C++ libraries lack std::from_chars for doubles.
namespace boost::charconv {

struct from_chars_result {
    const char* ptr;
    std::errc ec;
};

inline from_chars_result from_chars(const char* first, const char* last, double& value) {
    std::istringstream text(std::string(first, last));
    text.imbue(std::locale::classic());
    if (!(text >> std::noskipws >> value)) return {first, std::errc::invalid_argument};
    return {text.eof() ? last : first + text.tellg(), std::errc()};
}

}  // namespace boost::charconv
