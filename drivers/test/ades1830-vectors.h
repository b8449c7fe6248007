/* SPDX-License-Identifier: GPL-2.0-only */
/* Known answers from outside this project; each comment names the source of the rows below it. */
#ifndef ADES1830_VECTORS_H
#define ADES1830_VECTORS_H

#include "vector.h"

static const struct vector pec15_vectors[] = {
	/* foxBMS unit test */
	{ "pec15", "0001", "3D6E" },
	{ "pec15", "1234", "1DD4" },
	{ "pec15", "0723", "B9E4" },
	{ "pec15", "123456789ABC", "BC24" },
	{ "pec15", "FFFFFFFFFFFF", "664C" },
	/* logic-analyser capture of real chips (atopile/adbms6830-saleae-analyzer) */
	{ "pec15", "0004", "07C2" },
};

static const struct vector command_vectors[] = {
	/* ADI example library and foxBMS, both run */
	{ "WRCFGA", "001", "00013D6E" },
	{ "WRCFGB", "024", "0024B19E" },
	{ "RDCFGA", "002", "00022B0A" },
	{ "RDCFGB", "026", "00262CC8" },
	{ "RDCVA", "004", "000407C2" },
	{ "RDCVB", "006", "00069A94" },
	{ "RDCVC", "008", "00085E52" },
	{ "RDCVD", "00A", "000AC304" },
	{ "RDCVE", "009", "0009D560" },
	{ "RDCVF", "00B", "000B4836" },
	{ "RDCVALL", "00C", "000CEFCC" },
	{ "RDACA", "044", "0044E048" },
	{ "RDACB", "046", "00467D1E" },
	{ "RDACC", "048", "0048B9D8" },
	{ "RDACE", "049", "004932EA" },
	{ "RDACF", "04B", "004BAFBC" },
	{ "RDACALL", "04C", "004C0846" },
	{ "RDSVA", "003", "0003A038" },
	{ "RDSVB", "005", "00058CF0" },
	{ "RDSVC", "007", "000711A6" },
	{ "RDSVD", "00D", "000D64FE" },
	{ "RDSVF", "00F", "000FF9A8" },
	{ "RDSALL", "010", "0010ED72" },
	{ "RDCSALL", "011", "00116640" },
	{ "RDASALL", "035", "00356182" },
	{ "RDFCA", "012", "00127024" },
	{ "RDFCB", "013", "0013FB16" },
	{ "RDFCD", "015", "0015D7DE" },
	{ "RDFCE", "016", "0016C1BA" },
	{ "RDFCF", "017", "00174A88" },
	{ "RDFCALL", "018", "0018057C" },
	{ "RDAUXA", "019", "00198E4E" },
	{ "RDAUXC", "01B", "001B1318" },
	{ "RDAUXD", "01F", "001FA286" },
	{ "RDRAXA", "01C", "001CB4E2" },
	{ "RDRAXB", "01D", "001D3FD0" },
	{ "RDRAXC", "01E", "001E29B4" },
	{ "RDSTATA", "030", "00305B2E" },
	{ "RDSTATB", "031", "0031D01C" },
	{ "RDSTATC", "032", "0032C678" },
	{ "RDSTATC with ERR", "072", "007221F2" },
	{ "RDSTATD", "033", "00334D4A" },
	{ "WRPWMA", "020", "00200000" },
	{ "RDPWMA", "022", "00229D56" },
	{ "WRPWMB", "021", "00218B32" },
	{ "CLRCELL", "711", "0711C9C0" },
	{ "CLRAUX", "712", "0712DFA4" },
	{ "CLRFLAG", "717", "0717E508" },
	{ "CLRFC", "714", "0714F36C" },
	{ "CLOVUV", "715", "0715785E" },
	{ "PLADC", "718", "0718AAFC" },
	{ "PLCADC", "71C", "071C1B62" },
	{ "PLAUX", "71E", "071E8634" },
	{ "PLAUX2", "71F", "071F0D06" },
	{ "WRCOMM", "721", "072124B2" },
	{ "RDCOMM", "722", "072232D6" },
	{ "MUTE", "028", "0028E80E" },
	{ "UNMUTE", "029", "0029633C" },
	{ "RSTCC", "02E", "002EC4C6" },
	{ "SNAP", "02D", "002DD2A2" },
	{ "UNSNAP", "02F", "002F4FF4" },
	{ "SRST", "027", "0027A7FA" },
	{ "RDSID", "02C", "002C5990" },
};

static const struct vector option_vectors[] = {
	/* ADI example library, run */
	{ "adcv", "0,0,0,0,0", "02607C20" },
	{ "adcv", "0,1,0,0,0", "02E03806" },
	{ "adcv", "0,1,0,1,0", "02E48998" },
	{ "adcv", "1,1,0,1,0", "03E401D4" },
	{ "adcv", "1,0,0,0,0", "0360F46C" },
	{ "adcv", "0,0,0,0,1", "0261F712" },
	{ "adsv", "0,0,0", "016887C8" },
	{ "adsv", "1,0,0", "01E8C3EE" },
	{ "adsv", "0,0,1", "01690CFA" },
	{ "adsv", "0,0,2", "016A1A9E" },
	{ "adax", "0,0,0", "04105114" },
	{ "adax", "0,0,1", "0411DA26" },
	{ "adax", "0,0,10", "0450B69E" },
	{ "adax", "0,0,14", "04540700" },
	{ "adax", "1,1,0", "05909D7E" },
	{ "adax2", "0", "04000A3A" },
	{ "adax2", "1", "04018108" },
};

static const struct vector config_vectors[] = {
	/* ADI example library, run */
	{ "cfga", "0,1,0,0,0,0,3FF,0,0", "010000FF0300" },
	{ "cfga", "1,2,0,0,0,0,3FF,0,5", "820000FF0305" },
	{ "cfga", "1,7,60,1,1,3,2AA,1,1", "8760D8AA0209" },
	{ "cfgb", "800,7FF,0,0,0,0", "00F87F000000" },
	{ "cfgb", "1A1,465,1,0,A,8001", "A151468A0180" },
};

static const struct vector write_vectors[] = {
	/* ADI example library, run */
	{ "write_frame", "001:810000FF0300", "00013D6E810000FF0300028E" },
	{ "write_frame",
	  "024:00F87F000100,00F87F000200,00F87F000080",
	  "0024B19E00F87F000080037400F87F000200021900F87F00010003AF" },
	{ "write_frame",
	  "717:FFFF0000FFDF,FFFF0000FFDF",
	  "0717E508FFFF0000FFDF0063FFFF0000FFDF0063" },
	{ "write_frame",
	  "020:21436587A9CB,000000000000",
	  "0020000000000000000003E321436587A9CB003B" },
};

static const struct vector read_vectors[] = {
	/*
	 * logic-analyser capture of real chips (atopile/adbms6830-saleae-analyzer), first
	 * device; decoded by the ADI example library
	 */
	{ "read_frame", "26F64AF64EF6450A", "11/F626,F64A,F64E" },
	/* foxBMS unit test; decoded by the ADI example library */
	{ "read_frame", "123456789ABCDC53", "37/3412,7856,BC9A" },
	/* ADI example library, run */
	{ "read_frame",
	  "0FC9B4452794155CB7FA3582D7B615A73B33E446CFEF012C",
	  "05/C90F,45B4,9427;05/FAB7,8235,B6D7;00/333B,46E4,EFCF" },
	{ "read_frame", "13CF747DFBDDFFA8FFFFFFFFFFFFFFFF", "3F/CF13,7D74,DDFB;BADPEC" },
	{ "read_frame", "0000000000000000", "BADPEC" },
	{ "read_frame", "F5C1E87EC29221AED9719649D6752617", "BADPEC;09/71D9,4996,75D6" },
};

static const struct vector scale_vectors[] = {
	/* ADI example library, run */
	{ "cell_uv", "0000", "1500000" },
	{ "cell_uv", "0001", "1500150" },
	{ "cell_uv", "FFFF", "1499850" },
	{ "cell_uv", "D8F0", "0" },
	{ "cell_uv", "2710", "3000000" },
	{ "cell_uv", "2EE0", "3300000" },
	{ "cell_uv", "4650", "4200000" },
	{ "cell_uv", "F626", "1121700" },
	{ "cell_uv", "A4DB", "-1999950" },
	{ "itmp_mc", "26AC", "125000" },
	{ "itmp_mc", "1324", "25000" },
	{ "itmp_mc", "0ABE", "-18000" },
	/* foxBMS unit test */
	{ "cell_mv", "0A01", "1884" },
	/* constants published in Northeastern-Electric-Racing/firmware-rs */
	{ "cell_uv", "7FFF", "6415050" },
	/*
	 * constants published in Northeastern-Electric-Racing/firmware-rs (arithmetic only:
	 * 8000 means no result)
	 */
	{ "cell_uv", "8000", "-3415200" },
	/* constants published in Northeastern-Electric-Racing/firmware-rs */
	{ "vpv_uv", "7FFF", "160376250" },
	{ "vpv_uv", "0000", "37500000" },
	{ "thr_uv", "7FF", "6412800" },
	{ "thr_uv", "800", "-3415200" },
	/* ADI example library, run, times the factor 25 from foxBMS */
	{ "vpv_uv", "14F0", "57600000" },
	{ "vpv_uv", "F830", "30000000" },
	/*
	 * ADI example library, run in reverse (half a step above this voltage encodes to this
	 * code)
	 */
	{ "thr_uv", "465", "4200000" },
	{ "thr_uv", "1A1", "2500800" },
	{ "thr_uv", "F00", "885600" },
};

#endif
